"""The routes skip validation, so this holds their answers to the API's description."""

import pytest

from monitor.web import schemas
from tests.web.desk import QUIET_NIGHT, TRIGGER, Desk

pytestmark = pytest.mark.xdist_group("web-schemas")


def test_each_field_of_an_answer_is_described_and_the_public_name_is_served(tmp_path):
    with Desk(tmp_path, http__public_url="https://halts.example.com/desk") as desk:
        desk.feed(*QUIET_NIGHT, TRIGGER)
        for path, model in (("history", schemas.History), ("chart", schemas.Chart)):
            assert model.model_validate(desk.get(path)).model_dump() == desk.get(path)
        status = desk.get("status")
        assert schemas.Status.model_validate(status).model_dump() == status
        for host, code in (("halts.example.com", 200), ("other.example.com", 421)):
            headers = {"Host": host, **desk.bearer("viewer")}
            assert desk.http.get("/api/v1/status", headers=headers).status_code == code
