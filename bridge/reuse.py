"""Results kept for later runs in the same process, up to a fixed size.

They are kept pickled, so that their size is known and no caller can change them.
"""

import pickle
import threading
from collections import OrderedDict
from collections.abc import Hashable
from typing import Any

MOST_BYTES = 64_000_000


class Store:
    """The results that were used longest ago are dropped first."""

    def __init__(self, most_bytes: int) -> None:
        self.most_bytes, self.size = most_bytes, 0
        self._kept: OrderedDict[Hashable, bytes] = OrderedDict()
        self._lock = threading.Lock()

    def get(self, key: Hashable) -> Any:
        with self._lock:
            if key not in self._kept:
                return None
            self._kept.move_to_end(key)
            return pickle.loads(self._kept[key])

    def put(self, key: Hashable, value: object) -> None:
        if not self.most_bytes:
            return
        content = pickle.dumps(value, pickle.HIGHEST_PROTOCOL)
        with self._lock:
            self.size += len(content) - len(self._kept.get(key, b""))
            self._kept[key] = content
            while self.size > self.most_bytes:
                self.size -= len(self._kept.popitem(last=False)[1])

    def clear(self) -> None:
        with self._lock:
            self._kept.clear()
            self.size = 0


kept = Store(MOST_BYTES)
