"""How Arrow reaches an object store or HDFS, where there is no Spark or it has no connector.

It follows the job's Hadoop settings or the environment, and refuses those that it cannot follow.
"""

import os
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cache
from typing import Any

from ibm1_spark.storage.locations import is_uri, parse_uri

Setting = Callable[[str], str | None]  # a value of the job's Hadoop configuration

_SECRETS = ("access_key", "secret_key", "session_token", "account_key")
_NOT_FOLLOWED = {  # encryption, access lists and ways to sign in that Arrow does not have
    "s3": (
        *("fs.s3a.encryption.algorithm", "fs.s3a.server-side-encryption-algorithm"),
        *("fs.s3a.acl.default", "fs.s3a.delegation.token.binding", "fs.s3a.proxy.host"),
        *("fs.s3.enableServerSideEncryption", "fs.s3.serverSideEncryption.kms.keyId"),
        *("fs.s3.cse.enabled", "fs.s3.customAWSCredentialsProvider", "fs.s3.canned.acl"),
    ),
    "gs": (
        *("fs.gs.encryption.algorithm", "fs.gs.encryption.key", "fs.gs.auth.type"),
        *("fs.gs.auth.service.account.json.keyfile", "fs.gs.auth.service.account.keyfile"),
        *("google.cloud.auth.service.account.json.keyfile", "fs.gs.auth.service.account.email"),
        *("fs.gs.auth.impersonation.service.account", "fs.gs.auth.access.token.provider.impl"),
    ),
    "abfs": (
        *("fs.azure.account.auth.type", "fs.azure.sas.fixed.token", "fs.azure.account.keyprovider"),
        *(
            "fs.azure.encryption.encoded.client-provided-key",
            "fs.azure.client-provided-encryption-key",
        ),
        "fs.azure.encryption.context.provider.type",
    ),
}
_AS_IF_UNSET = ("", "false", "none", "sharedkey", "compute_engine", "application_default")
_S3_ATTEMPTS, _GCS_SECONDS = 6, 60  # for passing errors; Azure's and HDFS's clients retry as it is


@dataclass(frozen=True)
class Store:
    """The arguments of one of pyarrow's file systems. Tasks get it, so nothing may print it."""

    kind: str = ""
    root: str = ""  # the bucket or container
    options: tuple[tuple[str, Any], ...] = field(default=(), repr=False)
    obstacle: str = ""  # why Arrow must not be used

    def without_secrets(self, message: str) -> str:
        for name, value in self.options:
            message = message.replace(value, "***") if name in _SECRETS else message
        return message


def is_store(location: str) -> bool:
    return is_uri(location) and parse_uri(location).scheme in _SCHEMES


def store_of(location: str, setting: Setting = lambda key: None) -> Store:
    scheme, authority, _ = parse_uri(location)
    if scheme not in _SCHEMES:
        return Store(obstacle=f"Arrow has no file system for {scheme}:")
    host = (authority or "").rpartition("@")[2]  # a bucket, or an Azure account
    for key in _NOT_FOLLOWED.get(scheme.replace("s3a", "s3").replace("abfss", "abfs"), ()):
        specific = (
            key.replace("fs.s3a.", f"fs.s3a.bucket.{host}.") if "s3a" in key else f"{key}.{host}"
        )
        for name in (specific, key):
            if (setting(name) or "").strip().lower() not in _AS_IF_UNSET:
                advice = f"add Hadoop's connector for {scheme}: to Spark's jars"
                return Store(obstacle=f"{name} is set, which Arrow cannot follow; {advice}")
    return _SCHEMES[scheme](authority or "", setting)


@cache
def connect(store: Store) -> Any:
    from datetime import timedelta

    from pyarrow import fs

    options = dict(store.options)
    if store.obstacle:
        raise OSError(store.obstacle)
    if store.kind == "S3FileSystem":
        options["retry_strategy"] = fs.AwsStandardS3RetryStrategy(max_attempts=_S3_ATTEMPTS)
        if options.keys().isdisjoint(["region", "endpoint_override"]):
            options["region"] = _region_of(store.root)
    elif store.kind == "GcsFileSystem":
        options["retry_time_limit"] = timedelta(seconds=_GCS_SECONDS)
    return getattr(fs, store.kind)(**options)


def _region_of(bucket: str) -> str:
    """Find a bucket's region.

    AWS_REGION is where the job runs, so it serves only if S3 does not tell.
    """
    from pyarrow.fs import resolve_s3_region

    try:
        return str(resolve_s3_region(bucket))
    except OSError:
        if region := _aws_variable("REGION", "DEFAULT_REGION"):
            return region
        raise


def _aws_variable(*names: str) -> str | None:
    return next(filter(None, (os.environ.get(f"AWS_{name}") for name in names)), None)


def _given(**options: Any) -> tuple[tuple[str, Any], ...]:
    return tuple((name, value) for name, value in options.items() if value)


def _s3(bucket: str, setting: Setting) -> Store:
    def own(key: str) -> str | None:
        return setting(f"fs.s3a.bucket.{bucket}.{key}") or setting(f"fs.s3a.{key}")

    keys = [own(key) for key in ("access.key", "secret.key", "session.token")]
    if not all(keys[:2]):
        keys = [
            _aws_variable(name) for name in ("ACCESS_KEY_ID", "SECRET_ACCESS_KEY", "SESSION_TOKEN")
        ]
    providers = own("aws.credentials.provider") or ""
    role = own("assumed.role.arn") if "AssumedRole" in providers else None
    anonymous = providers.strip().endswith("AnonymousAWSCredentialsProvider") and not any(keys)
    access_key, secret_key, token = keys if all(keys[:2]) and not role else [None] * 3
    endpoint = own("endpoint")
    if endpoint in (None, "s3.amazonaws.com"):  # which Spark sets where the user has not
        endpoint = _aws_variable("ENDPOINT_URL_S3", "ENDPOINT_URL")
    scheme, _, host = (endpoint or "").rstrip("/").rpartition("://")
    options = _given(
        access_key=access_key,
        secret_key=secret_key,
        session_token=token,
        role_arn=role,
        anonymous=anonymous,
        region=own("endpoint.region") or (host and _aws_variable("REGION", "DEFAULT_REGION")),
        endpoint_override=host,
        scheme=scheme or ("http" if own("connection.ssl.enabled") == "false" else None),
    )
    return Store("S3FileSystem", bucket, options)


def _gcs(bucket: str, setting: Setting) -> Store:
    scheme, _, host = (setting("fs.gs.storage.root.url") or "").rstrip("/").rpartition("://")
    options = _given(project_id=setting("fs.gs.project.id"), scheme=scheme, endpoint_override=host)
    return Store("GcsFileSystem", bucket, options)


def _azure(authority: str, setting: Setting) -> Store:
    """Describe an Azure store, whose authority is CONTAINER@ACCOUNT.dfs.core.windows.net."""
    container, _, host = authority.partition("@")
    account, _, service = host.partition(".")
    if not service.startswith("dfs."):
        return Store(obstacle="write it as abfs://CONTAINER@ACCOUNT.dfs.core.windows.net/PATH")
    key = setting(f"fs.azure.account.key.{host}") or setting("fs.azure.account.key")
    options = _given(
        account_name=account,
        account_key=key or os.environ.get("AZURE_STORAGE_KEY"),
        dfs_storage_authority=f".{service}",
        blob_storage_authority=f".blob.{service.removeprefix('dfs.')}",
    )
    return Store("AzureFileSystem", container, options)


def _hdfs(authority: str, setting: Setting) -> Store:
    """Describe an HDFS. A port of 0 leaves it to the machine's own Hadoop configuration."""
    default = (setting("fs.defaultFS") or "").partition("hdfs://")[2].rstrip("/")
    host, _, port = (authority or default or "default").partition(":")
    return Store("HadoopFileSystem", "", (("host", host), ("port", int(port or 0))))


_SCHEMES = {"s3": _s3, "s3a": _s3, "gs": _gcs, "abfs": _azure, "abfss": _azure, "hdfs": _hdfs}
