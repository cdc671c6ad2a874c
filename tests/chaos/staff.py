"""A member of staff who keeps acknowledging alerts, on whichever instance answers."""

import random
import threading

import httpx


class Staff(threading.Thread):
    def __init__(self, daemons, token, seed):
        super().__init__(daemon=True)
        self._daemons, self._rng, self._finish = daemons, random.Random(seed), threading.Event()
        headers = {"Authorization": f"Bearer {token}"}
        self._http = httpx.Client(headers=headers, timeout=3, trust_env=False)
        # The ids of the acknowledgements that the API confirmed.
        self.confirmed = set()

    def finish(self):
        self._finish.set()
        self.join()
        self._http.close()

    def run(self):
        while not self._finish.wait(0.2):
            api = f"{self._rng.choice(self._daemons).url}/api/v1"
            try:
                alerts = self._http.get(f"{api}/alerts").raise_for_status().json()["alerts"]
                unseen = [a["id"] for a in alerts if a["kind"] == "halt" and not a["acknowledged"]]
                if unseen:
                    # One that got no answer is sent again with its id.
                    name = f"ack-{len(self.confirmed)}-{unseen[0]}"
                    command = {"action": "ack", "alert": unseen[0], "id": name}
                    if self._http.post(f"{api}/commands", json=command).status_code == 200:
                        self.confirmed.add(name)
            except httpx.HTTPError:
                continue
