"""Plugins and profiles that are written outside the checkout."""

import jsonschema
import pytest
import yaml

QUICKLY = ("--headless", "--speed", "max")


def build(lab, source):
    (lab.folder / "steady-line/src/lib.rs").write_text(source)
    lab.run("./cargo-wasm", "--release", cwd=lab.folder / "steady-line")


def swap_into_a_session(lab, wasm, name, setting):
    assert lab.inion("plugin", "check", wasm)["passed"]
    lab.inion("run", "mi-csp", "--detach", "--speed", "10")
    lab.inion("ctl", "mi-csp", "swap", "filter", wasm, "--set", setting)
    status = lab.wait_until("mi-csp", lambda status: status["samples"] > 5000)
    assert (status["stages"][0]["plugin"], status["stages"][0]["state"]) == (name, "running")
    lab.inion("ctl", "mi-csp", "quit")
    assert lab.inion("replay", status["directory"], "--verify")["verified"]


def test_new_rust_plugins_and_the_manuals_examples_build_and_run(lab):
    made = lab.inion("plugin", "new", "steady-line")
    lab.run("./cargo-wasm", "--release", cwd=lab.folder / "steady-line")
    swap_into_a_session(lab, made["wasm"], "steady-line", "time_constant_s=0.1")

    # The three share a target folder, so that the SDK is compiled once.
    for role in ("decoder", "protocol"):
        lab.inion("plugin", "new", f"{role}/steady-line", "--role", role)
        source = (lab.folder / role / "steady-line/src/lib.rs").read_text()
        build(lab, source)
        assert lab.inion("plugin", "check", made["wasm"])["passed"]
        assert lab.inion("plugin", "show", made["wasm"])["role"] == role.capitalize()
        stage = "paradigm" if role == "protocol" else role
        status = lab.inion("run", "mi-csp", *QUICKLY, "--swap", f"{stage}={made['wasm']}")
        assert status["runs"][-1]["state"] == "completed"
        assert status["runs"][-1]["accuracy"] is not None

    manual = (lab.checkout / "docs/plugins.md").read_text()
    for example in manual.split("```rust")[1:]:
        build(lab, example.split("```")[0])
        assert lab.inion("plugin", "check", made["wasm"])["passed"]


def test_source_for_the_released_sdk_builds_unchanged(lab):
    made = lab.inion("plugin", "new", "steady-line")
    manifest = lab.folder / "steady-line/Cargo.toml"
    manifest.write_text(manifest.read_text().replace(', features = ["interface-2"]', ""))
    for name in ("protocol", "decoder", "filter"):
        build(lab, (lab.checkout / f"tests/fixtures/sdk-1/{name}.rs").read_text())
        assert lab.inion("plugin", "check", made["wasm"])["passed"]
    swap_into_a_session(lab, made["wasm"], "my-plugin", "time_constant_s=0.1")


def test_the_example_in_c_builds_and_is_swapped_in(lab):
    lab.run(lab.checkout / "plugins/examples/c/build", "clip.wasm")
    swap_into_a_session(lab, "clip.wasm", "clip", "limit_uv=50")


def test_the_schema_accepts_the_built_in_profiles_and_finds_a_slip(lab):
    schema = lab.inion("profile", "schema")
    for listed in lab.inion("profile", "list"):
        jsonschema.validate(
            yaml.safe_load(lab.inion("profile", "show", listed["name"])["yaml"]), schema
        )
    slip = {"stages": [{"id": "filter", "plugin": "butterworth", "params": {"lo_hz": 8}}]}
    with pytest.raises(jsonschema.ValidationError, match="lo_hz"):
        jsonschema.validate(slip, schema)
