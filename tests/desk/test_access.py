import re

import pytest

from pipeline.server.desk.app import make_desk_routes
from pipeline.workspace.previews.upload import make_safe_file_name
from tests.assets.workspaces import BAD_FILE, LAST
from tests.desk.harness import TOKEN, User, desk_on, words
from tests.desk.nginx import PASSWORD, USER, behind_nginx


def test_no_page_answers_without_the_token(user):
    stranger = User(user.address, token=None)
    for route in make_desk_routes(user.desk)[1:]:
        path = route.path_format.format(**dict.fromkeys(route.param_convertors, "0" * 32) | {"name": "line"})
        if path != "/desk/-/login":
            answer = stranger.request("POST" if "POST" in route.methods else "GET", path)
            assert (answer.status_code, "HAR-01" in answer.text) == (401, False), path
    for way in ({"params": {"token": "ö"}}, {"params": {"token": ""}}):
        assert stranger.get("/desk", **way).status_code == 403
    name, value = next(iter(user.cookies.items()))
    assert stranger.get("/desk", cookies={name: "9" + value}).status_code == 401
    assert stranger.get("/desk", headers={"Authorization": f"Bearer {TOKEN}"}).status_code in (200, 202)


def test_the_token_is_traded_for_a_cookie_that_does_not_hold_it(user):
    answer = User(user.address, None).get(f"/desk/line/meeting?token={TOKEN}&q=a", allow_redirects=False)
    assert (answer.status_code, answer.headers["location"]) == (303, "/desk/line/meeting?q=a")
    cookie = answer.headers["set-cookie"]
    assert {"HttpOnly", "SameSite=lax"} <= set(cookie.split("; "))
    assert TOKEN not in cookie
    assert (
        "Secure"
        in user.get(
            f"/desk?token={TOKEN}", headers={"X-Forwarded-Proto": "https"}, allow_redirects=False
        ).headers["set-cookie"]
    )


@pytest.mark.parametrize(("onward", "goes_to"), [("/desk/line/records",) * 2, ("//example.org", "/desk")])
def test_the_token_can_be_typed_and_leads_nowhere_else(user, onward, goes_to):
    other = User(user.address, token=None)
    assert other.post("/desk/-/login", {"token": "guess", "onward": onward}).status_code == 403
    answer = other.post("/desk/-/login", {"token": TOKEN, "onward": onward}, allow_redirects=False)
    assert answer.headers["location"] == goes_to


def test_logging_out_ends_the_session_for_every_copy_of_its_cookie(workspace):
    with desk_on(workspace.folder) as (address, _):
        leaving, staying = User(address), User(address)
        cookies = [dict(user.cookies) for user in (leaving, staying)]
        assert leaving.send_form("/desk/-/logout").status_code == 401
    for token, statuses in ((TOKEN, [401, 200]), ("another", [401, 401])):
        with desk_on(workspace.folder, token=token) as (address, _):
            assert [
                User(address, None).get("/desk/-/verify", cookies=each).status_code for each in cookies
            ] == statuses


def test_the_read_only_token_shows_every_page_and_no_form_that_acts(workspace):
    with desk_on(workspace.folder, read_token="only-look") as (address, desk):
        reader, routes = User(address, "only-look"), make_desk_routes(desk)[1:]
        harmless = {f"/desk/-/{name}" for name in ("login", "logout", "language", "verify")}
        for route in routes:
            values = dict.fromkeys(route.param_convertors, "0" * 32) | {"name": "line", "entry": 2}
            path = route.path_format.format(**values)
            if "POST" in route.methods and path not in harmless:
                answer = reader.send_form(path)
                assert (answer.status_code, "not change anything" in words(answer)) == (403, True), path
            elif path not in harmless and set(route.param_convertors) <= {"name", "entry"}:
                forms = re.findall(r"<form[^>]*method=.post.[^>]*>", reader.open(path).text)
                assert [form for form in forms if not any(own in form for own in harmless)] == [], path
        assert "Failure class 1" in words(reader.open("/desk/line/overview"))
        assert reader.post("/graphql").status_code == 403
        as_a_script = User(address, None).post(
            "/desk/line/issue", headers={"X-Railattest-Token": "only-look"}
        )
        assert as_a_script.status_code == 403


@pytest.mark.parametrize(("login", "status"), [(False, 200), (True, 401)])
def test_only_with_login_do_the_reports_need_the_token(workspace, login, status):
    workspace.locate_draft("P-01").mkdir(parents=True)
    (workspace.locate_draft("P-01") / "report.pdf").write_text("%PDF-")
    with desk_on(workspace.folder, login=login) as (address, _):
        assert User(address, None).get("/reports/line/P-01/draft/report.pdf").status_code == status


def test_a_form_must_come_from_this_sessions_page(user):
    assert user.send_form("/desk/line/issue", proof=User(user.address).proof).status_code == 403
    assert user.post("/desk/line/issue", {"by": "Test User"}).status_code == 403
    elsewhere = {"Origin": "https://example.org"}
    assert (
        user.post("/desk/line/issue", {"by": "A", "proof": user.proof}, headers=elsewhere).status_code == 403
    )
    assert "Enter your name" in words(user.send_form("/desk/line/issue", by=" "))
    assert user.send_form("/desk/line/issue?period=1999-Q1").status_code == 404
    assert user.desk.instance.get_runs() == []


@pytest.mark.parametrize(("proxy", "recorded"), [(None, ["Jürgen (proxy)"]), ("192.0.2.1", [])])
def test_a_name_is_believed_only_from_the_proxy(workspace, proxy, recorded):
    with desk_on(workspace.folder, name_header="X-Remote-User", proxy=proxy) as (address, _):
        user = User(address)
        comment = {"party": "operator", "comment": "We disagree."}
        assert "did not send your user name" in words(user.send_form("/desk/line/comment", **comment))
        user.headers["X-Remote-User"] = "Jürgen".encode()
        user.send_form("/desk/line/comment", **comment, by="Somebody Else")
    with workspace.open_ledger(write=False) as ledger:
        assert [each.who for each in ledger.history.comments] == recorded


def test_an_upload_has_a_cap_and_is_never_a_key(workspace):
    with desk_on(workspace.folder, upload_megabytes=1) as (address, _):
        user = User(address)
        assert "Up to 1 MB" in words(user.open("/desk/line/records"))
        large = user.send_form("/desk/line/records", {"file": ("a.csv", b"x" * 1_000_001)}, kind="journeys")
        assert (large.status_code, "at most 1 MB" in words(large)) == (413, True)
        with_no_length = user.post(
            "/desk/line/records",
            (part for part in [b"kind=" + b"x" * 1_000_001]),
            headers={"Content-Type": "application/x-www-form-urlencoded"},
        )
        assert with_no_length.status_code == 413
        for key in (("a.P12", b"any"), ("a.crt", b"-----BEGIN ENCRYPTED PRIVATE KEY-----")):
            assert "private key" in words(
                user.send_form("/desk/-/verify", {"file": ("a.pdf", b"%PDF-"), "operator": key})
            )
        assert (
            user.send_form("/desk/line/records", {"file": ("a.csv", BAD_FILE)}, kind="../x").status_code
            == 400
        )
    assert not (workspace.folder / ".railattest" / "desk").exists()


@pytest.mark.parametrize(
    ("given", "kept"),
    [
        ("../../contract.toml", "contract.toml"),
        ("C:\\Exports\\Łódź 3.csv", "Łódź 3.csv"),
        ("..", "file"),
        (".hidden.csv", "hidden.csv"),
        ("a\nb\0:*.csv", "a_b___.csv"),
        ("ü" * 300 + ".csv.gz", "ü" * 96 + ".csv.gz"),
    ],
)
def test_a_files_name_chooses_no_path(given, kept):
    assert make_safe_file_name(given) == kept


def test_no_download_leaves_the_reports(user):
    assert user.get(f"/desk/line/reports/{LAST}/draft/..%2F..%2F..%2Fcontract.toml").status_code == 404


@pytest.mark.filterwarnings("ignore::urllib3.exceptions.InsecureRequestWarning")
def test_through_the_manuals_nginx_a_script_gets_in_and_no_token_is_logged(workspace, tmp_path_factory):
    folder = tmp_path_factory.mktemp("proxy") / "nginx"
    with desk_on(workspace.folder, login=True) as (address, _), behind_nginx(address, folder) as proxy:
        script = User(proxy, token=None)
        script.verify, script.auth = False, (USER.encode(), PASSWORD.encode())
        assert script.get("/desk/-/verify").status_code == 401
        assert script.get("/desk/-/verify", headers={"X-Railattest-Token": TOKEN}).status_code == 200
        assert script.get(f"/desk/-/verify?token={TOKEN}").status_code == 200
        script.auth = None
        assert script.get("/desk/-/verify").status_code == 401
    logged = (folder / "railattest.log").read_text()
    assert ('"GET /desk/-/verify" 303' in logged, TOKEN in logged) == (True, False)
