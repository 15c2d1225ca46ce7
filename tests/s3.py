"""moto's S3 server on loopback."""

import os
import socket
import subprocess
import sys
from contextlib import contextmanager
from pathlib import Path
from unittest import mock

import boto3
from standalone import end, wait_for

KEY, SECRET = "dummy-key-0123", "dummy-secret-4567"


class S3:
    def __init__(self, endpoint):
        self.endpoint, self._buckets = endpoint, 0
        self.client = boto3.client(
            "s3",
            "us-east-1",
            endpoint_url=endpoint,
            aws_access_key_id=KEY,
            aws_secret_access_key=SECRET,
        )

    @property
    def spark_settings(self):
        own = {"endpoint": self.endpoint, "endpoint.region": "us-east-1"}
        own |= {"access.key": KEY, "secret.key": SECRET}
        return {f"spark.hadoop.fs.s3a.{key}": value for key, value in own.items()}

    def environment(self, endpoint=None):
        variables = {"ENDPOINT_URL": endpoint or self.endpoint, "REGION": "us-east-1"}
        variables |= {"ACCESS_KEY_ID": KEY, "SECRET_ACCESS_KEY": SECRET}
        return mock.patch.dict(os.environ, {f"AWS_{k}": value for k, value in variables.items()})

    def bucket(self, files=(), scheme="s3"):
        """The URI of a new one."""
        self._buckets += 1
        self.client.create_bucket(Bucket=(name := f"bucket{self._buckets}"))
        for key, data in dict(files).items():
            self.client.put_object(Bucket=name, Key=key, Body=data)
        return f"{scheme}://{name}"

    def download(self, uri, folder):
        bucket, _, prefix = uri.partition("://")[2].partition("/")
        for entry in self.client.list_objects_v2(Bucket=bucket, Prefix=prefix).get("Contents", ()):
            if not entry["Key"].endswith("/"):
                path = Path(folder, entry["Key"].removeprefix(prefix).lstrip("/"))
                path.parent.mkdir(parents=True, exist_ok=True)
                path.write_bytes(
                    self.client.get_object(Bucket=bucket, Key=entry["Key"])["Body"].read()
                )
        return Path(folder)


@contextmanager
def s3_server():
    with socket.create_server(("127.0.0.1", 0)) as probe:
        port = probe.getsockname()[1]

    def answers():
        with socket.socket() as client:
            return client.connect_ex(("127.0.0.1", port)) == 0

    command = [sys.executable, "-m", "moto.server", "-H", "127.0.0.1", "-p", str(port)]
    server = subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
    try:
        wait_for(answers)
        yield S3(f"http://127.0.0.1:{port}")
    finally:
        end(server)
