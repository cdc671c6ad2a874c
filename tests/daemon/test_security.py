"""Kafka behind TLS, SASL and the ACLs that docs/configuration.md lists."""

import pytest
from aiokafka.protocol.admin import CreateAclsRequest

from monitor.config.topics import OWN_TOPICS
from tests.daemon_process import Daemon, Topics, haltmon
from tests.scenarios import ROUGH_DAY, ROUGH_DAY_DECISIONS, outline, write_lines
from tests.services import Kafka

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


def allow_a_daemon(topics, user):
    prefix = topics.prefix
    grants = [
        *((TOPIC, f"{prefix}.", PREFIXED, each) for each in (READ, DESCRIBE_CONFIGS, CREATE)),
        *((TOPIC, f"{prefix}.{name}", LITERAL, WRITE) for name in ("commands", *OWN_TOPICS)),
        (GROUP, f"{prefix}.election", LITERAL, READ),
        (TRANSACTIONAL_ID, f"{prefix}.daemon", LITERAL, WRITE),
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
