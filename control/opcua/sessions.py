"""Who may do what. asyncua's own rules are not relied on: it skips them on some channels."""

import hmac
import secrets
from collections.abc import Callable
from contextlib import suppress
from datetime import UTC, datetime
from typing import Any, NoReturn

from asyncua import ua
from asyncua.common.utils import ServiceError
from asyncua.crypto.permission_rules import SimpleRoleRuleset, User, UserRole
from asyncua.server.internal_server import InternalServer
from asyncua.server.internal_session import InternalSession
from asyncua.server.user_managers import UserManager

from thermorig.control.opcua.nodes import WRITE
from thermorig.control.opcua.services import Codes, RefusedError, Services
from thermorig.control.opcua.values import data_value, status_code
from thermorig.control.opcua.wire import node_id

_LONGEST_NAME = 64
_QUICKEST_PUBLISHING_MS = 50.0
_LAST_REFUSAL = node_id("Run/LastRefusal")


class Users(UserManager):
    """One password makes an operator. The name that comes with it is for the event log."""

    def __init__(self, password: str) -> None:
        self._password = password.encode()

    def get_user(
        self,
        iserver: InternalServer,
        username: str | None = None,
        password: str | None = None,
        certificate: Any = None,
    ) -> User | None:
        if username is None and password is None:
            return User(UserRole.Anonymous)
        if not hmac.compare_digest((password or "").encode(), self._password):
            return None
        name = "".join(filter(str.isprintable, username or "")).strip()[:_LONGEST_NAME]
        return User(UserRole.User, name or "operator")


class Requests(SimpleRoleRuleset):
    """Lets anonymous requests through to the session, which refuses them item by item."""

    def check_validity(self, user: User, action_type_id: ua.NodeId, body: object) -> bool:
        return action_type_id in self._permission_dict[UserRole.User]


class GuardedServer(InternalServer):
    services: Services

    def __init__(self, password: str, *, is_strict: bool) -> None:
        super().__init__(Users(password))
        self.is_strict, self.allow_remote_admin = is_strict, False
        self.max_connections = 64  # the journal needs file handles too
        anonymous = () if is_strict else (ua.AnonymousIdentityToken,)
        self.supported_tokens = (*anonymous, ua.UserNameIdentityToken)  # type: ignore[assignment]

    def create_session(self, name: Any, user: Any = None, external: bool = False) -> "Session":
        return Session(self, name)

    def register_server(self, *_: Any, **__: Any) -> NoReturn:
        raise ServiceError(Codes.BadServiceUnsupported)

    register_server2 = register_server


class Session(InternalSession):
    def __init__(self, server: GuardedServer, peer: Any) -> None:
        super().__init__(server, server.aspace, server.subscription_service, peer)
        self._server, self._host, self._refusal = server, peer[0], ""
        # A token lets a new connection take the session over, and asyncua's are 1000, 1001, ...
        self.auth_token = ua.NodeId(secrets.token_bytes(32), 0, ua.NodeIdType.ByteString)  # type: ignore[arg-type]
        self.external = True
        server.register_external_session(self)

    @property
    def _is_operator(self) -> bool:
        return self.user.role == UserRole.User

    @property
    def _who(self) -> str:
        return f"{self.user.name} at {self._host}"

    def activate_session(
        self, params: ua.ActivateSessionParameters, peer_certificate: bytes | None
    ) -> ua.ActivateSessionResult:
        # An open channel can always be had, for asking what the endpoints are.
        if self._server.is_strict and not peer_certificate:
            raise ServiceError(Codes.BadSecurityModeInsufficient)
        return super().activate_session(params, peer_certificate)

    async def read(self, params: ua.ReadParameters) -> list[ua.DataValue]:
        found = await super().read(params)
        for place, item in enumerate(params.NodesToRead):
            if (own := self._own_value(item, found[place])) is not None:
                found[place] = data_value(own, datetime.now(UTC))
        return found

    async def write(self, params: ua.WriteParameters) -> list[ua.StatusCode]:
        services, items = self._server.services, params.NodesToWrite or []
        results = [ua.StatusCode() for _ in items]
        settings = {}
        for place, item in enumerate(items):
            try:
                self._check_operator()
                if item.NodeId not in self.aspace:
                    raise RefusedError(Codes.BadNodeIdUnknown, "There is no such node.")
                settings[place] = services.setting(item)
            except RefusedError as error:
                results[place] = self._refused(error)
        # Together if they can be, since one may bound another. Else each stands on its own.
        if len(together := dict(settings.values())) == len(settings) > 1:
            with suppress(RefusedError):
                await services.set(together, self._who)
                return results
        for place, (name, value) in settings.items():
            try:
                await services.set({name: value}, self._who)
            except RefusedError as error:
                results[place] = self._refused(error)
        return results

    async def call(self, params: list[ua.CallMethodRequest]) -> list[ua.CallMethodResult]:
        return [await self._call(request) for request in params or []]

    async def history_read(self, params: ua.HistoryReadParameters) -> list[ua.HistoryReadResult]:
        return await self._server.services.history(params)

    # asyncua lets any session change or end any other's subscription.

    async def create_subscription(
        self,
        params: ua.CreateSubscriptionParameters,
        callback: Callable[..., Any],
        request_callback: Callable[..., Any] | None = None,
    ) -> ua.CreateSubscriptionResult:
        return await super().create_subscription(_paced(params), callback, request_callback)

    def modify_subscription(self, params: Any) -> Any:
        return super().modify_subscription(_paced(self._own(params)))

    async def create_monitored_items(self, params: Any) -> Any:
        _drop_deadbands(params.ItemsToCreate)
        return await super().create_monitored_items(self._own(params))

    async def modify_monitored_items(self, params: Any) -> Any:
        _drop_deadbands(params.ItemsToModify)
        return await super().modify_monitored_items(self._own(params))

    async def delete_monitored_items(self, params: Any) -> Any:
        return await super().delete_monitored_items(self._own(params))

    async def set_monitoring_mode(self, params: Any) -> Any:
        return await super().set_monitoring_mode(self._own(params))

    async def set_publishing_mode(self, params: Any) -> Any:
        self._check_own(params.SubscriptionIds)
        return await super().set_publishing_mode(params)

    async def delete_subscriptions(self, ids: list[int]) -> list[ua.StatusCode]:
        self._check_own(ids)
        return await super().delete_subscriptions(ids)

    async def transfer_subscriptions(self, params: Any, callback: Any) -> Any:  # type: ignore[override]
        refused = status_code(Codes.BadSubscriptionIdInvalid)  # so the client makes a new one
        return [ua.TransferResult(refused) for _ in params.SubscriptionIds or []]

    def _own(self, params: Any) -> Any:
        self._check_own([params.SubscriptionId])
        return params

    def _check_own(self, ids: list[int] | None) -> None:
        known = self.subscription_service.subscriptions
        if any(known[each].session_id != self.session_id for each in ids or [] if each in known):
            raise ServiceError(Codes.BadSubscriptionIdInvalid)

    async def _call(self, request: ua.CallMethodRequest) -> ua.CallMethodResult:
        services = self._server.services
        try:
            if request.MethodId not in services.nodes.methods:
                raise RefusedError(Codes.BadMethodInvalid, "This run has no such method.")
            path, method = services.nodes.methods[request.MethodId]
            if method.command:
                self._check_operator()
            outputs = await services.call(path, method, request.InputArguments or [], self._who)
        except RefusedError as error:
            return ua.CallMethodResult(self._refused(error))
        return ua.CallMethodResult(OutputArguments=outputs)

    def _own_value(self, item: ua.ReadValueId, common: ua.DataValue) -> ua.Variant | None:
        """Where this session sees something else than the others do."""
        if item.AttributeId == ua.AttributeIds.Value and item.NodeId == _LAST_REFUSAL:
            return ua.Variant(self._refusal.encode("utf-8", "replace").decode())
        if self._is_operator or common.Value is None or common.Value.Value is None:
            return None
        if item.AttributeId == ua.AttributeIds.UserAccessLevel:
            return ua.Variant(common.Value.Value & ~WRITE, ua.VariantType.Byte)
        if item.AttributeId == ua.AttributeIds.UserExecutable:
            known = self._server.services.nodes.methods.get(item.NodeId)
            return ua.Variant(bool(known and not known[1].command))
        return None

    def _check_operator(self) -> None:
        if not self._is_operator:
            words = "Without the operator's password, this run can only be watched."
            raise RefusedError(Codes.BadUserAccessDenied, words)

    def _refused(self, error: RefusedError) -> ua.StatusCode:
        self._refusal = str(error)
        return status_code(error.code)


def _drop_deadbands(items: list[Any] | None) -> None:
    """With one, asyncua hides a slow drift for ever, and a reading that goes bad too."""
    for item in items or []:
        if hasattr(wanted := item.RequestedParameters.Filter, "DeadbandType"):
            wanted.DeadbandType = ua.DeadbandType.None_


def _paced(params: Any) -> Any:
    """A quicker one would keep this thread spinning, at the experiment's cost."""
    if not params.RequestedPublishingInterval >= _QUICKEST_PUBLISHING_MS:
        params.RequestedPublishingInterval = _QUICKEST_PUBLISHING_MS
    return params
