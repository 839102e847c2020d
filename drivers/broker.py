"""The `[mqtt]` table: where the broker is, and how to prove who we are."""

import os
from pathlib import Path
from typing import TYPE_CHECKING, Any, Final, NoReturn, Self

from pydantic import Field, model_validator

from drivers.errors import InputError
from drivers.sections import Section

if TYPE_CHECKING:
    import ssl

_FILES: Final = ("password_file", "ca_file", "cert_file", "key_file")
_LONGEST_PASSWORD: Final = 4096


class BrokerSettings(Section):
    """Holds where the password is, never the password, so it is safe to print."""

    host: str = Field(default="127.0.0.1", min_length=1, max_length=253, pattern=r"^[^\s/]+$")
    port: int = Field(default=1883, ge=1, le=65535)
    """8883 by default with TLS."""
    username: str | None = None
    password_env: str | None = None
    """The name of the environment variable that holds the password."""
    password_file: Path | None = None
    tls: bool = False
    """On by default when a certificate is named. The broker's is always checked."""
    ca_file: Path | None = None
    """The authority to trust, in place of the system's."""
    cert_file: Path | None = None
    """This client's certificate, for a broker that asks for one."""
    key_file: Path | None = None
    keepalive_s: int = Field(default=10, ge=5, le=600)
    """A broker that falls silent is given up after twice this time."""
    accept_commands: bool = False
    """Whether a station may acknowledge alarms."""

    @model_validator(mode="before")
    @classmethod
    def _fill_in(cls, table: Any) -> Any:
        if not isinstance(table, dict):
            return table
        if "password" in table:
            # Blanked in place, because pydantic quotes the table in its error.
            table["password"] = "(hidden)"
            raise ValueError(
                "a password does not belong in the configuration; name an environment variable "
                "with password_env, or a file with password_file"
            )
        table = {"tls": bool(table.get("ca_file") or table.get("cert_file")), **table}
        return {"port": 8883, **table} if table["tls"] is True else table

    @model_validator(mode="after")
    def _agree(self) -> Self:
        if self.password_env and self.password_file:
            raise ValueError("give password_env or password_file, not both")
        if (self.password_env or self.password_file) and not self.username:
            raise ValueError("a password needs a username; add one")
        if self.key_file and not self.cert_file:
            raise ValueError("key_file needs its certificate; add cert_file")
        if (self.ca_file or self.cert_file) and not self.tls:
            raise ValueError("certificates are used only with TLS; set tls = true")
        return self

    @property
    def address(self) -> str:
        return f"[{self.host}]:{self.port}" if ":" in self.host else f"{self.host}:{self.port}"

    def relative_to(self, folder: Path) -> Self:
        """These settings with each relative path taken from the configuration's folder."""
        paths = {key: folder / path.expanduser() for key in _FILES if (path := getattr(self, key))}
        return self.model_copy(update=paths)

    def check(self) -> None:
        """Raise InputError now for a missing secret or an unusable file."""
        self.read_password()
        self.tls_context()

    def read_password(self) -> str | None:
        """Read afresh for each connection, so that a mended file needs no restart."""
        if self.password_env:
            password = os.environ.get(self.password_env, "")
            # The name is not quoted: people put the password itself there by mistake.
            where = "the environment variable named by mqtt.password_env"
        elif self.password_file:
            where = f"mqtt.password_file {self.password_file}"
            try:
                with self.password_file.open(encoding="utf-8", errors="replace") as file:
                    password = file.readline(_LONGEST_PASSWORD).rstrip("\r\n")
            except OSError as error:
                raise InputError(
                    f"{where} cannot be read ({error.strerror}); check its path and permissions"
                ) from None
        else:
            return None
        if not password:
            raise InputError(f"{where} holds no password; put the broker's password in it")
        return password

    def tls_context(self) -> "ssl.SSLContext | None":
        """A context that checks the broker's certificate and host name."""
        if not self.tls:
            return None
        import ssl

        try:
            context = ssl.create_default_context(cafile=self.ca_file)
        except OSError as error:
            raise InputError(
                f"mqtt.ca_file {self.ca_file} cannot be used ({error.strerror}); "
                "give the certificate of the broker's authority, in PEM form"
            ) from None
        if self.cert_file:
            try:
                context.load_cert_chain(self.cert_file, self.key_file, _refuse_passphrase)
            except OSError as error:
                raise InputError(
                    f"mqtt.cert_file {self.cert_file} and its key cannot be used "
                    f"({error.strerror}); give a certificate and its own key, in PEM form"
                ) from None
        return context


def _refuse_passphrase() -> NoReturn:
    # OpenSSL would otherwise stop an unattended monitor to ask on the terminal.
    raise InputError("mqtt.key_file has a passphrase; give a key without one, readable only by you")
