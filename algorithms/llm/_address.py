"""Where requests go and what authorises them, and keeping the latter out of every text."""

import base64
import ipaddress
import re
import urllib.parse
import urllib.request

import httpx

ADDRESS_VARIABLE, KEY_VARIABLE = "OPENAI_BASE_URL", "OPENAI_API_KEY"

_HIDDEN = "[hidden]"
_EXAMPLE = "http://127.0.0.1:8000/v1"
_PUBLIC_QUERY = "api-version"
_SHORTEST_SECRET = 4
_FRAGMENT = 12
_LONG_SEGMENT = 20
_LIKE_A_KEY = re.compile(r"\bsk-[\w-]{12,}")


class Address:
    """A server's base URL, with the key for it. It never follows a redirect to another.

    Attributes:
        shown: The URL for messages, without its user, its query or any secret in its path.
        identity: Tells servers apart. It is only for a digest, since its path may be secret.
        headers: Those that authorise a request.
    """

    def __init__(self, url: str, key: str, source: str) -> None:
        """`source` names where the URL came from. No error quotes the URL or the key."""
        try:
            parsed = httpx.URL(url)
        except (httpx.InvalidURL, ValueError):
            parsed = httpx.URL()
        has_host = re.fullmatch(rb"[\w.:-]+", parsed.raw_host) and 0 <= (parsed.port or 0) < 2**16
        if parsed.scheme not in ("http", "https") or not has_host:
            raise ValueError(f"llm: {source} is no address; write it as {_EXAMPLE}")
        if not re.fullmatch(r"[!-~]*", key):
            raise ValueError("llm: the key holds a space or an unusual character; copy it again")
        path = parsed.raw_path.decode().partition("?")[0].rstrip("/")
        self._path = path.removesuffix("/chat/completions")
        self._url = parsed.copy_with(userinfo=b"", fragment=None)
        self.identity = parsed.scheme, parsed.netloc, self._path, parsed.params.get(_PUBLIC_QUERY)

        login = base64.b64encode(f"{parsed.username}:{parsed.password}".encode()).decode()
        self.headers = {"Authorization": f"Bearer {key}"} if key else {}
        secrets = [key, *(v for name, v in parsed.params.multi_items() if name != _PUBLIC_QUERY)]
        secrets += [part for part in self._path.split("/") if len(part) >= _LONG_SEGMENT]
        if parsed.userinfo:
            self.headers = {"Authorization": f"Basic {login}"}
            secrets += [login, parsed.password or parsed.username]
        self._redactor = _Redactor(secrets)
        self.shown = f"{parsed.scheme}://{parsed.netloc.decode()}" + "/".join(
            map(self.redacted, self._path.split("/"))
        )

    def url(self, page: str) -> httpx.URL:
        """The URL of one of the API's pages, such as `models`."""
        query = b"?" + self._url.query if self._url.query else b""
        return self._url.copy_with(raw_path=f"{self._path}/{page}".encode() + query)

    def proxy(self) -> str | None:
        """The proxy that the environment names for this address. Loopback never has one."""
        host = self._url.host
        try:
            is_local = ipaddress.ip_address(host).is_loopback
        except ValueError:
            is_local = host == "localhost"
        if is_local or urllib.request.proxy_bypass(host):
            return None
        proxies = urllib.request.getproxies()
        proxy = proxies.get(self._url.scheme) or proxies.get("all")
        return proxy if not proxy or "://" in proxy else f"http://{proxy}"

    def redacted(self, text: str) -> str:
        """The text without the key, any other secret of the URL, or a long piece of one."""
        return self._redactor.apply(text)


def refuse_secrets(base_url: str | None, others: list[str], key: str) -> None:
    """A spec is written into records and reports, so its arguments must hold no secret."""
    place, _, query = (base_url or "").partition("?")
    names = {item.partition("=")[0] for item in query.split("&") if item}
    if re.match(r"(\w+://)?[^/]*@", place) or names - {_PUBLIC_QUERY} or "#" in place + query:
        raise ValueError(
            "llm: base_url has a user or a query, which may hold a key, and a spec is written into"
            f" results; put that address in {ADDRESS_VARIABLE} instead"
        )
    for text in map(urllib.parse.unquote, [base_url or "", *others]):
        if _LIKE_A_KEY.search(text) or (len(key) >= _FRAGMENT and key in text):
            raise ValueError(
                "llm: the spec holds a key, and a spec is written into results; put the key in"
                f" {KEY_VARIABLE}, or an address that holds it in {ADDRESS_VARIABLE}"
            )


class _Redactor:
    def __init__(self, secrets: list[str]) -> None:
        forms = {
            form
            for secret in secrets
            if len(secret) >= _SHORTEST_SECRET
            for form in (secret, urllib.parse.quote(secret, safe=""), secret.replace("/", r"\/"))
        }
        # A short key, such as a local server's `none`, is not looked for inside words.
        patterns = [
            re.escape(form)
            if len(form) >= _FRAGMENT
            else rf"(?<![^\W_]){re.escape(form)}(?![^\W_])"
            for form in sorted(forms, key=len, reverse=True)
        ]
        self._whole = re.compile("|".join(patterns), re.IGNORECASE) if patterns else None
        self._fragments = {
            form[start : start + _FRAGMENT].lower()
            for form in forms
            for start in range(len(form) - _FRAGMENT + 1)
        }

    def apply(self, text: str) -> str:
        if self._whole is None:
            return text
        text = self._whole.sub(_HIDDEN, text)
        return re.sub(rf"[!-~]{{{_FRAGMENT},}}", self._unless_a_fragment, text)

    def _unless_a_fragment(self, word: re.Match[str]) -> str:
        pieces = (word[0][i : i + _FRAGMENT].lower() for i in range(len(word[0]) - _FRAGMENT + 1))
        return word[0] if self._fragments.isdisjoint(pieces) else _HIDDEN
