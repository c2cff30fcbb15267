"""An S3 server on the loopback interface, with made-up credentials."""

import json
import socket
import subprocess
import time
import urllib.request
import uuid
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass

KEY, SECRET, REGION = "made-up-key", "made-up-s3cr3t", "us-east-1"


@dataclass
class Bucket:
    files: object
    name: str

    def put(self, key, data):
        with self.files.open_output_stream(f"{self.name}/{key}", compression=None) as stream:
            stream.write(data.encode() if isinstance(data, str) else data)
        return self.url(key)

    def upload(self, folder):
        """Copy a folder under its own name."""
        for path in (path for path in folder.rglob("*") if path.is_file()):
            self.put(path.relative_to(folder.parent).as_posix(), path.read_bytes())
        return self.url(folder.name)

    def url(self, key):
        return f"s3://{self.name}/{key}"


@dataclass
class Server:
    endpoint: str

    def settings(self, folder):
        return {
            "AWS_ENDPOINT_URL": self.endpoint,
            "AWS_REGION": REGION,
            "AWS_ACCESS_KEY_ID": KEY,
            "AWS_SECRET_ACCESS_KEY": SECRET,
            "AWS_EC2_METADATA_DISABLED": "true",
            # The Delta library's own look-up does not heed that.
            "AWS_METADATA_ENDPOINT": self.endpoint,
            "AWS_CONFIG_FILE": str(folder / "aws-config"),
            "AWS_SHARED_CREDENTIALS_FILE": str(folder / "aws-credentials"),
        }

    def new_bucket(self):
        from pyarrow.fs import S3FileSystem

        login = {"access_key": KEY, "secret_key": SECRET, "region": REGION}
        files = S3FileSystem(endpoint_override=self.endpoint, allow_bucket_creation=True, **login)
        files.create_dir(name := f"shop-{uuid.uuid4().hex[:8]}")
        return Bucket(files, name)


def free_ports(count):
    with ExitStack() as stack:
        probes = [stack.enter_context(socket.create_server(("127.0.0.1", 0))) for _ in range(count)]
        return [probe.getsockname()[1] for probe in probes]


@contextmanager
def seaweed(program, folder):
    identity = {"name": "analyst", "credentials": [{"accessKey": KEY, "secretKey": SECRET}], "actions": ["Admin"]}
    (folder / "s3.json").write_text(json.dumps({"identities": [identity]}))
    flags = [f"{part}.port{kind}" for part in ("s3", "master", "volume", "filer") for kind in ("", ".grpc")]
    ports = dict(zip(flags, free_ports(len(flags)), strict=True))
    options = ports | {"ip": "127.0.0.1", "ip.bind": "127.0.0.1", "master.telemetry": "false", "master.peers": "none"}
    options |= {"dir": ".", "s3": "true", "s3.config": "s3.json", "s3.port.iceberg": 0, "volume.max": 1000}
    options |= {"master.volumeSizeLimitMB": 64, "filer.localSocket": "filer.sock", "s3.localSocket": "s3.sock"}
    command = [program, "-logtostderr", "server", *(f"-{name}={value}" for name, value in options.items())]
    endpoint = f"http://127.0.0.1:{ports['s3.port']}"
    with (folder / "log").open("w") as log, subprocess.Popen(command, cwd=folder, stdout=log, stderr=log) as process:
        try:
            direct, give_up = urllib.request.build_opener(urllib.request.ProxyHandler({})), time.monotonic() + 90
            while True:
                assert process.poll() is None and time.monotonic() < give_up, (folder / "log").read_text()[-2000:]
                with suppress(OSError), direct.open(f"{endpoint}/status", timeout=5):
                    break
                time.sleep(0.2)
            yield Server(endpoint)
        finally:
            process.kill()
