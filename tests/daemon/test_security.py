"""Kafka behind TLS, SASL and the ACLs that docs/configuration.md lists."""

import base64
import json
import threading
import time
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import parse_qs

import pytest
from aiokafka.protocol.admin import CreateAclsRequest

from monitor.config.topics import OWN_TOPICS
from tests.daemon_process import Daemon, Topics, haltmon
from tests.floods import block
from tests.scenarios import ROUGH_DAY, ROUGH_DAY_DECISIONS, command_now, outline, write_lines
from tests.services import Kafka, wait_for

pytestmark = pytest.mark.xdist_group("secure-kafka")

# Kafka's codes.
TOPIC, GROUP, TRANSACTIONAL_ID = 2, 3, 5
LITERAL, PREFIXED = 3, 4
READ, WRITE, CREATE, DESCRIBE_CONFIGS = 3, 4, 5, 10
ALLOW = 3


@pytest.fixture(scope="module")
def broker(tmp_path_factory):
    settings = {
        "authorizer.class.name": "org.apache.kafka.metadata.authorizer.StandardAuthorizer",
        # The test's own clients, on the plain listener.
        "super.users": "User:ANONYMOUS",
    }
    with Kafka(tmp_path_factory.mktemp("secure"), secure=True, settings=settings) as broker:
        yield broker


def allow_a_daemon(topics, user, ids=("daemon", "surveillance")):
    prefix = topics.prefix
    grants = [
        *((TOPIC, f"{prefix}.", PREFIXED, each) for each in (READ, DESCRIBE_CONFIGS, CREATE)),
        *((TOPIC, f"{prefix}.{name}", LITERAL, WRITE) for name in ("commands", *OWN_TOPICS)),
        (GROUP, f"{prefix}.election", LITERAL, READ),
        *((TRANSACTIONAL_ID, f"{prefix}.{name}", LITERAL, WRITE) for name in ids),
    ]

    async def grant(admin):
        for *resource, operation in grants:
            request = CreateAclsRequest(*resource, f"User:{user}", "*", operation, ALLOW)
            response = await admin._send_request(request)
            assert response.creation_responses[0][0] == 0

    topics.administer(grant)


def credentials(broker, **changes):
    settings = {
        "ca_file": broker.ca_file,
        "sasl_mechanism": "PLAIN",
        "username": broker.username,
        "password": broker.password,
        **changes,
    }
    return {f"kafka__{name}": value for name, value in settings.items() if value}


@pytest.mark.parametrize("mechanism", ["PLAIN", "SCRAM-SHA-256", "SCRAM-SHA-512"])
def test_the_daemon_decides_and_logs_no_secret(broker, prefix, tmp_path, mechanism):
    (secret := tmp_path / "secret").write_text(broker.password + "\n")
    settings = credentials(broker, sasl_mechanism=mechanism, password=None, password_file=secret)
    flags = Topics(broker.secure_bootstrap, prefix).flags
    topics = Topics(broker.bootstrap, prefix)
    allow_a_daemon(topics, broker.username)
    with Daemon(tmp_path, *flags, "--clock", "event", log_level="debug", **settings) as daemon:
        events = write_lines(tmp_path / "day.jsonl", ROUGH_DAY)
        daemon.ready()
        refused = haltmon("feed", events, *flags, env=daemon.env)
        assert (refused.returncode, "AuthorizationFailed" in refused.stderr) == (3, True)
        assert haltmon("feed", events, *topics.flags).returncode == 0
        assert outline(topics.wait("decisions", 8, product="VX")) == ROUGH_DAY_DECISIONS
    assert broker.password not in daemon.log.read_text()
    assert not any(broker.password.encode() in value for value in topics.values("checkpoint"))


@pytest.mark.parametrize("ids", [("daemon", "surveillance"), ("daemon",)])
def test_activity_is_checked_whether_or_not_the_worker_is_allowed(broker, prefix, tmp_path, ids):
    topics = Topics(broker.bootstrap, prefix).create(1)
    allow_a_daemon(topics, broker.username, ids)
    topics.send("activity", block("b1"))
    flags = Topics(broker.secure_bootstrap, prefix).flags
    with Daemon(tmp_path, *flags, **credentials(broker)):
        topics.wait("findings", kind="block_trade")
    is_refused = "surveillance" not in ids
    assert len(topics.read("alerts", kind="surveillance_inline")) == is_refused
    assert bool(topics.values("worker_output")) != is_refused


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"password": "not-the-password"}, "Authentication failed"),
        ({"ca_file": None, "tls": "true"}, "CERTIFICATE_VERIFY_FAILED"),
        ({"ca_file": None}, "TLS"),
    ],
)
def test_check_names_why_it_cannot_connect(broker, tmp_path, changes, cause):
    env = Daemon(tmp_path, **credentials(broker, **changes)).env
    result = haltmon("check", "--kafka", broker.secure_bootstrap, env=env)
    assert result.returncode == 1
    assert cause in result.stdout
    assert env["HALTMON_KAFKA__PASSWORD"] not in result.stdout + result.stderr


def unsigned_token(seconds, user="haltmon"):
    parts = (
        {"alg": "none"},
        {"sub": user, "iat": time.time() - 60, "exp": time.time() + seconds},
    )
    encoded = (base64.urlsafe_b64encode(json.dumps(part).encode()).rstrip(b"=") for part in parts)
    return b"%b.%b." % tuple(encoded)


@pytest.fixture
def token_server():
    """Grants eight-second tokens to the client `haltmon`, and lists them in `granted`."""

    class Handler(BaseHTTPRequestHandler):
        def do_POST(self):
            form = parse_qs(self.rfile.read(int(self.headers["Content-Length"])).decode())
            client = base64.b64decode(self.headers["Authorization"].removeprefix("Basic "))
            wanted = {"grant_type": ["client_credentials"], "scope": ["kafka"]}
            is_known = (client, form) == (b"haltmon:client-secret", wanted)
            self.send_response(200 if is_known else 401)
            self.end_headers()
            if is_known:
                server.granted.append((time.monotonic(), token := unsigned_token(8).decode()))
                self.wfile.write(json.dumps({"access_token": token, "expires_in": 8}).encode())

        def log_message(self, *_):
            pass

    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        server.granted, server.url = [], f"http://127.0.0.1:{server.server_port}/token"
        threading.Thread(target=server.serve_forever, args=(0.05,), daemon=True).start()
        yield server
        server.shutdown()


def oauth(broker, token_server, **changes):
    grant = {"token_url": token_server.url, "scope": "kafka", "password": "client-secret"}
    return credentials(broker, sasl_mechanism="OAUTHBEARER", **grant | changes)


def test_with_oauth_it_leads_on_past_a_tokens_end(broker, token_server, prefix, tmp_path):
    topics = Topics(broker.bootstrap, prefix)
    allow_a_daemon(topics, "haltmon")
    settings = oauth(broker, token_server, sasl_extensions='{"logicalCluster": "lkc-1"}')
    flags = Topics(broker.secure_bootstrap, prefix).flags
    with Daemon(tmp_path, *flags, log_level="debug", **settings) as daemon:
        daemon.ready()
        ready_at = time.monotonic()
        wait_for(lambda: token_server.granted[-1][0] > ready_at + 8, 60, "every token to run out")
        topics.send("commands", command_now("halt"))
        topics.wait("decisions")
    log = daemon.log.read_text()
    assert "cannot decide" not in log.partition("now active")[2]
    assert "client-secret" not in log
    assert not any(token in log for _, token in token_server.granted)


@pytest.mark.parametrize(
    ("token_seconds", "cause"),
    [(None, "status 401"), (-30, "the broker refused it"), (600, None)],
    ids=["wrong secret", "old token file", "good token file"],
)
def test_check_names_what_is_wrong_with_oauth(broker, token_server, tmp_path, token_seconds, cause):
    settings = oauth(broker, token_server, password="wrong")
    if token_seconds:
        (path := tmp_path / "token").write_bytes(
            unsigned_token(token_seconds, "ANONYMOUS") + b"\r\n"
        )
        only_a_file = {"token_file": path, "username": None, "password": None}
        settings = credentials(broker, sasl_mechanism="OAUTHBEARER", **only_a_file)
    env = Daemon(tmp_path, **settings).env
    said = haltmon("check", "--json", "--kafka", broker.secure_bootstrap, env=env).stdout
    assert (cause or "the daemon will create") in said
