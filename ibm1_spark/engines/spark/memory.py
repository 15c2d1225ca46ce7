"""Where Spark holds copies of the table, and how much room each place has."""

from ibm1_spark.engines.base import Room, machine_memory
from ibm1_spark.engines.spark.session import Session

_JVM_BYTES, _DRIVER_BYTES, _WORKER_BYTES = 12, 40, 32  # for each entry of the table, at the peak


def rooms_of(session: Session, memory: int | None) -> list[Room]:
    machine, driver = memory or machine_memory(), _JVM_BYTES + _DRIVER_BYTES
    rooms = [
        Room("the driver's JVM", session.driver_heap, _JVM_BYTES, "give --driver-memory {size}")
    ]
    if session.is_local:
        together = driver + _WORKER_BYTES * session.context.defaultParallelism
        advice = "use a machine with {size}, or fewer cores"
        return [*rooms, Room("this machine", machine, together, advice)]
    rooms.append(Room("the driver", machine, driver, "use a driver machine with {size}"))
    heap = session.size_setting("spark.executor.memory") or 1 << 30
    rooms.append(Room("an executor's JVM", heap, _JVM_BYTES, "give --executor-memory {size}"))
    if python := session.size_setting("spark.executor.pyspark.memory") or memory:
        workers = _WORKER_BYTES * int(session.setting("spark.executor.cores") or 1)
        rooms.append(Room("an executor's Python", python, workers, "give them {size} each"))
    return rooms
