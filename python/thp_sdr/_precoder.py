"""Precoders as functions of H: the user's own, and the built-in ones."""

import functools
import inspect
import itertools
import re
import threading
from collections.abc import Callable
from typing import Any, TypeAlias, overload

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _flags, _native

Stack: TypeAlias = NDArray[np.complex128]
Design: TypeAlias = tuple[Stack, Stack | None, list[list[int]] | None]


class PrecoderError(ValueError):
    """A precoder is no function, or returned something that cannot be sent."""


class Precoder:
    """A function that is accepted wherever a scheme's name is. See `precoder`."""

    def __init__(self, function: Callable[..., Any], name: str | None = None) -> None:
        if not callable(function) or isinstance(function, type):
            raise PrecoderError(f"a precoder is a function or a callable object, not {function!r}")
        functools.update_wrapper(self, function, updated=())
        own_name = getattr(function, "__name__", type(function).__name__)
        self.name: str = name or re.sub(r"[^\w-]", "", own_name) or "precoder"
        self.function = function

    def __call__(self, *arguments: Any, **keywords: Any) -> Any:
        return self.function(*arguments, **keywords)

    def __repr__(self) -> str:
        return f"<precoder {self.name}>"


@overload
def precoder(function: Callable[..., Any], *, name: str | None = None) -> Precoder: ...
@overload
def precoder(*, name: str | None = None) -> Callable[[Callable[..., Any]], Precoder]: ...
def precoder(function: Callable[..., Any] | None = None, *, name: str | None = None) -> Any:
    """Makes a scheme of `function(h, noise_variance)`, which returns `w, b` or `w, b, order`.

    The link sends x = W·v, where B·v = a + d: a are the symbols, and d is what the modulo adds.

    h: (subcarriers, users being served, transmit antennas).
    noise_variance: for a total transmit power of 1.
    w: (subcarriers, antennas, users), at any scale.
    b: (subcarriers, users, users), unit lower triangular; or None if linear.
    order: (users,) or (subcarriers, users), the rows of h from the first precoded to the last.
        w and b are then those for h with its rows in that order.

    If the function has a parameter `error_variance` or `users`, it is given, for each row of h,
    the variance of the true channel about it, or the user that it belongs to.
    """
    return functools.partial(Precoder, name=name) if function is None else Precoder(function, name)


def as_stack(name: str, value: Any, axes: str) -> Stack:
    try:
        array = np.asarray(value, dtype=np.complex128)
    except (TypeError, ValueError) as cause:
        raise PrecoderError(f"{name} is no array of numbers: {cause}") from cause
    if array.ndim != 3:
        raise PrecoderError(f"{name} has the shape {array.shape}, but must be (subcarriers, {axes})")
    return np.require(array, requirements="A")


def as_design(w: Any, b: Any = None, order: Any = None) -> Design:
    """Checks what only arrays can get wrong. The link checks each subcarrier's matrices."""
    w = as_stack("W", w, "antennas, users")
    b = None if b is None else as_stack("B", b, "users, users")
    if b is not None and len(b) != len(w):
        raise PrecoderError(
            f"B has the shape {b.shape} and W {w.shape}, but they must share their subcarriers"
        )
    if order is None:
        return w, b, None
    order = np.asarray(order)
    if (
        order.dtype.kind not in "iu"
        or order.ndim == 0
        or order.shape[:-1] not in [(), (len(w),)]
        or (order < 0).any()
    ):
        raise PrecoderError("the order must be integers from 0, shaped (users,) or (subcarriers, users)")
    return w, b, np.broadcast_to(order, (len(w), order.shape[-1])).tolist()


class Registration:
    """A precoder under a name that no other running command has, until `release`."""

    _taken: "set[str]" = set()  # noqa: RUF012 (shared on purpose)
    _lock = threading.Lock()

    def __init__(self, function: Callable[..., Any]) -> None:
        own = function if isinstance(function, Precoder) else Precoder(function)
        self._function = own.function
        self.failure: BaseException | None = None
        try:
            self._extras = {"error_variance", "users"} & set(inspect.signature(own.function).parameters)
        except ValueError:  # A compiled function may have no signature.
            self._extras = set()
        with self._lock:
            names = itertools.chain([own.name], (f"{own.name}-{number}" for number in itertools.count(2)))
            self.name = next(
                name for name in names if name.lower() not in self._taken and name not in _RESERVED
            )
            _native.register(self.name, self._design)
            self._taken.add(self.name.lower())

    def release(self) -> None:
        self._taken.discard(self.name.lower())

    def _design(
        self, h: Stack, noise_variance: float, error_variance: list[float], users: list[int]
    ) -> Design:
        extras = {"error_variance": error_variance, "users": users}
        try:
            result = self._function(h, noise_variance, **{key: np.array(extras[key]) for key in self._extras})
            parts = result if isinstance(result, tuple | list) else (result,)
            try:
                if result is None or not 1 <= len(parts) <= 3:
                    raise PrecoderError("it must return w, b or w, b, order")
                return as_design(*parts)
            except PrecoderError as cause:
                raise PrecoderError(f"precoder {self.name}: {cause}") from None
        except BaseException as failure:
            # Rust passes on only the text, so keep the exception and its traceback for the caller.
            self.failure = self.failure or failure
            raise


#: The built-in names that a Python function could also have. Such a function is numbered instead.
_RESERVED = {"auto", "ostbc", "plain", "thp"}


def design(
    scheme: str, h: ArrayLike, noise_variance: float, *, error_variance: float = 0.0, **options: Any
) -> tuple[Any, ...]:
    """`w, b` of `mu-thp`, `mu-zf` or `mu-rzf` for h: (subcarriers, users, transmit antennas).

    The options are `criterion`, by default "zf", and `ordering`. With `ordering="sorted"` it
    returns `w, b, order`. A precoder may return the result as it is.
    """
    words = _flags.words({"scheme": scheme, **options})
    w, b, order = _native.design(words, as_stack("h", h, "users, antennas"), noise_variance, error_variance)
    return (w, b, np.array(order)) if str(options.get("ordering")).lower() == "sorted" else (w, b)
