"""Serves HTTP until cancelled."""

import contextlib

import uvicorn
from fastapi import FastAPI, Response
from fastapi.responses import JSONResponse
from prometheus_client import CONTENT_TYPE_LATEST, generate_latest

from monitor.config.common import split_address
from monitor.daemon.instance import Instance


async def serve(instance: Instance) -> None:
    app = FastAPI()

    @app.get("/healthz")
    async def healthz() -> Response:
        return JSONResponse({"status": "ok"})

    @app.get("/readyz")
    async def readyz() -> Response:
        health = instance.health()
        return JSONResponse(health, 200 if health["deciding"] else 503)

    @app.get("/metrics")
    async def metrics() -> Response:
        return Response(generate_latest(instance.registry), media_type=CONTENT_TYPE_LATEST)

    host, port = split_address(instance.settings.http.address)
    server = uvicorn.Server(uvicorn.Config(app, host, port, log_config=None, lifespan="off"))
    server.capture_signals = contextlib.nullcontext  # type: ignore[method-assign,assignment]
    await server.serve()
