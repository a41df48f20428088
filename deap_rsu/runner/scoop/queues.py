"""SCOOP's queue of futures and its sockets, less the parts that lose, repeat or hoard tasks."""

import logging
import uuid
from collections import deque
from typing import Any

import scoop
import zmq
from scoop import _control
from scoop._comm.scoopzmq import ZMQCommunicator
from scoop._types import Future, FutureQueue
from scoop.broker.structs import BrokerInfo

from deap_rsu.runner import signals

_POLL_MILLISECONDS = 100


def quiet_logger(*_: Any, **__: Any) -> logging.Logger:
    """In place of SCOOP's `initLogging`, which switches off every other logger of the process."""
    logger = logging.getLogger("scoop")
    logger.handlers = [logging.NullHandler()]
    return logger


def configure(address: str, task_port: int, info_port: int, size: int, *, origin: bool) -> None:
    """Set the globals that SCOOP's bootstrap would, and forget any earlier pool."""
    scoop.IS_RUNNING, scoop.IS_ORIGIN, scoop.SHUTDOWN_REQUESTED = True, origin, False
    scoop.BROKER = BrokerInfo(address, task_port, info_port, address)
    scoop.SIZE = size
    scoop.CONFIGURATION = {"headless": False, "backend": "ZMQ"}
    scoop.logger = quiet_logger()
    _control.futureDict.clear()


class _Communicator(ZMQCommunicator):
    """Talks to the broker alone, so that no worker listens on any port."""

    def createZMQSocket(self, sock_type: int) -> zmq.Socket:
        socket = super().createZMQSocket(sock_type)
        socket.setsockopt(zmq.LINGER, 0)
        if sock_type == zmq.ROUTER:
            # With no peer on this socket, SCOOP sends each reply by way of the broker.
            socket.bind = lambda address: None
        elif sock_type == zmq.DEALER:
            # SCOOP's own name, an address and a port, is not unique behind tunnels.
            scoop.worker = uuid.uuid4().hex.encode()
        return socket

    def addPeer(self, peer: bytes) -> None:
        """There are no direct connections."""

    def _reportFutures(self) -> None:
        """No heartbeat: its thread shares a socket without a lock. Supervisors watch the workers."""

    def shutdown(self) -> None:
        """Leave without stopping the broker."""
        self.ZMQcontext.destroy(linger=0)


class PlainQueue(FutureQueue):
    """Every new future goes to the broker, once. Nothing is held back by timing statistics, or sent again."""

    def __init__(self) -> None:
        self.movable: deque[Future] = deque()
        self.ready: deque[Future] = deque()
        self.inprogress: set[Future] = set()
        self.socket = _Communicator()

    def shutdown(self) -> None:
        """SCOOP calls this on every way out. The pool closes the sockets itself, after the workers."""

    def wait_for(self, futures: deque[Future]) -> Future:
        while not futures:
            self.check()
            self.socket._poll(_POLL_MILLISECONDS)
            self.updateQueue()
        return futures.popleft()

    def check(self) -> None:
        """Raise if there is no point in waiting."""
        signals.raise_if_stopped()
