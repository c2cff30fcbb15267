"""AWS's standard settings, read once so that Arrow and the Delta library go to the same place."""

from __future__ import annotations

import configparser
import os
from dataclasses import dataclass
from pathlib import Path

from duckmine.errors import InputError

_KEYS = ("AWS_ACCESS_KEY_ID", "AWS_SECRET_ACCESS_KEY", "AWS_SESSION_TOKEN")
_ROLES = ("AWS_WEB_IDENTITY_TOKEN_FILE", "AWS_CONTAINER_CREDENTIALS_RELATIVE_URI", "AWS_CONTAINER_CREDENTIALS_FULL_URI")
_ROLES_IN_PROFILE = ("role_arn", "credential_process", "sso_session", "sso_start_url")


@dataclass(frozen=True, repr=False)
class AwsSettings:
    """With no `keys`, the libraries look for a role, unless there can be none and requests are `anonymous`."""

    endpoint: str | None
    region: str
    keys: dict[str, str]
    anonymous: bool

    @classmethod
    def read(cls) -> AwsSettings:
        """The environment comes before the profile."""
        environment, profile = {name: value for name, value in os.environ.items() if value}, _profile()
        keys = {name: environment[name] for name in _KEYS if name in environment}
        has_role = any(name in environment for name in _ROLES) or any(name in profile for name in _ROLES_IN_PROFILE)
        if _KEYS[0] not in keys:
            keys = {} if has_role else {name: profile[name.lower()] for name in _KEYS if profile.get(name.lower())}
        if keys and not set(_KEYS[:2]) <= keys.keys():
            raise InputError(f"An AWS key has two parts, and one is missing. Set both {_KEYS[0]} and {_KEYS[1]}.")
        endpoint = environment.get("AWS_ENDPOINT_URL_S3") or environment.get("AWS_ENDPOINT_URL")
        endpoint = endpoint or profile.get("endpoint_url")
        if endpoint and (not endpoint.startswith(("http://", "https://")) or "@" in endpoint):
            raise InputError(
                "The S3 endpoint must start with http:// or https://, and hold no key. Correct AWS_ENDPOINT_URL."
            )
        region = environment.get("AWS_REGION") or environment.get("AWS_DEFAULT_REGION") or profile.get("region")
        is_alone = environment.get("AWS_EC2_METADATA_DISABLED", "").lower() == "true"
        return cls(
            endpoint and endpoint.rstrip("/"), region or "us-east-1", keys, is_alone and not keys and not has_role
        )

    def for_arrow(self) -> dict[str, object]:
        login = dict(zip(("access_key", "secret_key", "session_token"), map(self.keys.get, _KEYS), strict=True))
        return {"endpoint_override": self.endpoint, "region": self.region, "anonymous": self.anonymous, **login}

    def for_delta(self) -> dict[str, str]:
        place = {"AWS_ENDPOINT_URL": self.endpoint, "AWS_ALLOW_HTTP": "true"} if self.endpoint else {}
        return place | self.keys | {"AWS_REGION": self.region, "AWS_SKIP_SIGNATURE": str(self.anonymous).lower()}

    def masked(self, text: str) -> str:
        for secret in self.keys.values():
            text = text.replace(secret, "***")
        return text


def _profile() -> dict[str, str]:
    name, found = os.environ.get("AWS_PROFILE") or "default", dict[str, str]()
    files = {
        Path(os.environ.get("AWS_CONFIG_FILE") or "~/.aws/config"): name if name == "default" else f"profile {name}",
        Path(os.environ.get("AWS_SHARED_CREDENTIALS_FILE") or "~/.aws/credentials"): name,
    }
    for path, section in files.items():
        parser = configparser.ConfigParser(interpolation=None, strict=False)
        try:
            parser.read(os.path.expanduser(path), "utf-8")  # noqa: PTH111 (Path fails where there is no home)
        except (configparser.Error, UnicodeError):
            parser = None  # type: ignore[assignment]
        if parser is None:
            # Raised out here, since the parser's error quotes a line, which may be a key.
            raise InputError(f"{path} is not a valid file of AWS settings. Correct it.")
        found |= dict(parser[section]) if section in parser else {}
    if not found and name != "default":
        raise InputError(f"There is no AWS profile {name!r}. Correct AWS_PROFILE, or unset it.")
    return found
