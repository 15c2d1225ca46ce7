"""The local engine on an S3 server, and the settings for other stores."""

import gzip
import http.server
import threading
import urllib.request
from pathlib import Path

import pytest
from helpers import FRENCH, everything_in, odd_names, results_in
from s3 import KEY, SECRET

import ibm1_spark
from ibm1_spark.storage.arrow_folder import ArrowFolder
from ibm1_spark.storage.locations import child
from ibm1_spark.storage.scratch import without_spark
from ibm1_spark.storage.stores import connect, store_of


@pytest.fixture
def bucket(s3):
    with s3.environment():
        yield s3.bucket({"in/c d.txt.gz": gzip.compress(FRENCH.read_bytes())})


def test_training_and_aligning_without_a_jvm(s3, bucket, ibm1, train, monkeypatch):
    monkeypatch.setattr("ibm1_spark.engines.context.has_java", lambda: False)
    said = train(f"{bucket}/in", "--iterations", 6, "--verbose", out=f"{bucket}/my%20run").err
    train(FRENCH, "--iterations", 6)
    copy = s3.download(f"{bucket}/my run", "copy")
    assert results_in(copy) == results_in("run")
    assert {path.name for path in copy.iterdir()} == {path.name for path in Path("run").iterdir()}
    for text in (said.encode(), *everything_in(copy).values()):
        assert KEY.encode() not in text and SECRET.encode() not in text
    ibm1("align", f"{bucket}/my%20run", f"{bucket}/in/c%20d.txt.gz", "--out", f"{bucket}/out/links")
    assert (s3.download(f"{bucket}/out", "out") / "links").read_text() == Path(
        "run/alignments.txt"
    ).read_text()
    assert "AER 0.00%" in ibm1("evaluate", f"{bucket}/out/links", "run/alignments.txt").out
    ibm1_spark.load(f"{bucket}/my%20run").save(f"{bucket}/model")
    assert everything_in(s3.download(f"{bucket}/model", "model")) == {
        Path("model", path.name): data for path, data in everything_in("run/model").items()
    }
    assert "No such file" in train(f"{bucket}/missing", out="other", status=2).err
    assert "already holds" in train(FRENCH, out=f"{bucket}/my%20run", status=2).err


@pytest.mark.slow
def test_odd_names_and_a_listing_of_several_pages(s3, bucket):
    folder, names = without_spark(bucket), set(odd_names(0, 15))
    for name in names:
        without_spark(child(f"{bucket}/odd", name)).write("file", [name.encode()])
        assert folder.read(f"odd/{name}/file", 1, 99) == name.encode()[1:]
    assert set(folder.names("odd")) == names
    many = {f"many/{k}": b"" for k in range(1001)}
    assert len(without_spark(s3.bucket(many)).names("many")) == 1001


def test_passing_errors_are_retried(s3):
    bucket, answered = s3.bucket({"file": b"content"}), []

    class FailingAtFirst(http.server.BaseHTTPRequestHandler):
        def do_GET(self):
            answered.append(self.command)
            if answered.count(self.command) <= 2:
                return self.send_error(503)
            request = urllib.request.Request(
                s3.endpoint + self.path, headers=dict(self.headers), method=self.command
            )
            with urllib.request.build_opener(urllib.request.ProxyHandler({})).open(request) as real:
                self.send_response(real.status)
                for header in real.headers.items():
                    self.send_header(*header)
                self.end_headers()
                self.wfile.write(real.read())

        do_HEAD = do_GET

    with http.server.HTTPServer(("127.0.0.1", 0), FailingAtFirst) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        with s3.environment(f"http://127.0.0.1:{server.server_port}"):
            found = without_spark(bucket).read("file", 0, 99)
        server.shutdown()
    assert found == b"content" and answered.count("GET") == 3


@pytest.mark.parametrize("uri", ["s3a://key:se/cret@bucket/c", "abfs://a@b.dfs.x/c?sig=se/cret"])
def test_credentials_in_a_uri_are_refused_and_not_repeated(train, uri):
    for arguments, out in (([uri], "run"), ([FRENCH], uri)):
        said = train(*arguments, out=out, status=2).err
        assert "holds credentials" in said and "cret" not in said


@pytest.mark.parametrize(
    ("uri", "settings", "kind", "options"),
    [
        (
            "s3a://b/x",
            {
                "fs.s3a.endpoint": "other:1",
                "fs.s3a.bucket.b.endpoint": "own:2",
                "fs.s3a.connection.ssl.enabled": "false",
                "fs.s3a.access.key": "hidden1",
                "fs.s3a.secret.key": "hidden2",
            },
            "S3FileSystem",
            {
                "endpoint_override": "own:2",
                "scheme": "http",
                "access_key": "hidden1",
                "secret_key": "hidden2",
            },
        ),
        ("gs://b/x", {"fs.gs.project.id": "p"}, "GcsFileSystem", {"project_id": "p"}),
        (
            "abfss://b@me.dfs.core.windows.net/x",
            {"fs.azure.account.key.me.dfs.core.windows.net": "hidden"},
            "AzureFileSystem",
            {
                "account_name": "me",
                "account_key": "hidden",
                "dfs_storage_authority": ".dfs.core.windows.net",
                "blob_storage_authority": ".blob.core.windows.net",
            },
        ),
        ("hdfs:///x", {"fs.defaultFS": "hdfs://n:9"}, "HadoopFileSystem", {"host": "n", "port": 9}),
    ],
)
def test_the_jobs_settings_become_arrows(uri, settings, kind, options):
    store = store_of(uri, settings.get)
    assert (store.kind, dict(store.options)) == (kind, options)
    assert "hidden" not in repr(store) + store.without_secrets(str(options))


@pytest.mark.parametrize(
    ("uri", "key", "value"),
    [
        ("s3a://b/x", "fs.s3a.encryption.algorithm", "SSE-KMS"),
        ("s3a://b/x", "fs.s3a.bucket.b.server-side-encryption-algorithm", "AES256"),
        ("s3://b/x", "fs.s3.enableServerSideEncryption", "true"),
        ("s3://b/x", "fs.s3.cse.enabled", "true"),
        ("gs://b/x", "fs.gs.encryption.key", "hidden"),
        ("gs://b/x", "google.cloud.auth.service.account.json.keyfile", "/hidden.json"),
        ("abfss://b@me.dfs.x.net/x", "fs.azure.account.auth.type.me.dfs.x.net", "OAuth"),
        ("abfs://b@me.dfs.x.net/x", "fs.azure.encryption.encoded.client-provided-key", "hidden"),
    ],
)
def test_a_setting_that_arrow_cannot_follow_is_refused_by_name(uri, key, value):
    store = store_of(uri, {key: value}.get)
    assert store.obstacle.startswith(f"{key} is set") and "hidden" not in store.obstacle
    with pytest.raises(ibm1_spark.RunError, match=key):
        ArrowFolder(uri, store).names()
    assert not store_of(uri, {key: "false"}.get).obstacle


def test_the_buckets_own_region_comes_before_that_of_the_environment(monkeypatch):
    monkeypatch.setenv("AWS_REGION", "eu-west-1")
    monkeypatch.setattr("pyarrow.fs.resolve_s3_region", {"far": "ap-south-1"}.get)
    monkeypatch.setattr("pyarrow.fs.S3FileSystem", dict)
    assert connect.__wrapped__(store_of("s3://far/x"))["region"] == "ap-south-1"
