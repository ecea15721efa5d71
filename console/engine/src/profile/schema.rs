//! Profiles going out: the resolved one of a session, and the JSON Schema for editors.

use anyhow::Result;
use inion_api::{
    page::{CORNERS, PAGE_TEXTS},
    plugin::{Description, Parameter, Value},
};
use serde_json::{Map, Value as Json, json};

use super::{Connections, VERSION, yaml};
use crate::{classes::DIRECTIONS, library::Library, plan::Plan};

/// A profile with every default written out, which names its plugins as a session's folder
/// stores them. From there it can be run again.
pub fn resolved_yaml(
    name: &str,
    plan: &Plan,
    connections: &Connections,
    library: &Library,
) -> Result<String> {
    let mut stages = Vec::new();
    for stage in &plan.stages {
        let settings = stage.all_settings(&stage.load(library)?.description);
        let params: Map<String, Json> = settings
            .into_iter()
            .map(|setting| (setting.name, plain(&setting.value)))
            .collect();
        stages.push(json!({
            "id": stage.id,
            "plugin": format!("plugins/{}.wasm#{}", stage.bundle, stage.plugin),
            "inputs": stage.inputs,
            "params": params,
            "limits": stage.limits,
        }));
    }
    let markers_of = |class: &String| -> Vec<&String> {
        plan.cues
            .iter()
            .filter(|(cued, _)| cued == class)
            .map(|(_, marker)| marker)
            .collect()
    };
    let cues: Map<String, Json> = plan
        .cues
        .iter()
        .map(|(class, _)| (class.clone(), json!(markers_of(class))))
        .collect();
    let options = if connections.source == "sim" {
        "simulator"
    } else {
        "device"
    };
    let mut profile = json!({
        "version": VERSION,
        "name": name,
        "source": connections.source,
        options: connections.options,
        "channels": plan.used_names(),
        "classes": plan.classes.iter().map(|name| written_class(plan, name)).collect::<Vec<_>>(),
        "cues": cues,
        "markers": connections.markers,
        "outputs": connections.outputs,
        "screen": connections.screen,
        "screen_address": connections.screen_address,
        "steps_per_second": plan.steps_per_second,
        "stages": stages,
    });
    if let Some(score) = &plan.score {
        profile["score"] = json!(score);
    }
    if let (Json::Object(profile), Json::Object(page)) = (&mut profile, json!(connections.page)) {
        profile.extend(page);
    }
    if !plan.stimuli.is_empty() {
        // A list, because names that differ only in case cannot be keys of one map.
        let stored = (plan.stimuli.iter()).map(|(name, one)| json!({name: one.stored_name()}));
        profile["stimuli"] = stored.collect();
    }
    yaml::write(&profile)
}

/// A bare name, unless the profile gave the class properties.
fn written_class(plan: &Plan, name: &str) -> Json {
    let Some(class) = plan.class_properties.get(name) else {
        return json!(name);
    };
    let direction = DIRECTIONS.iter().find(|(_, to)| *to == class.direction);
    let mut written = json!({
        "name": name,
        "label": class.label,
        "direction": direction.map_or("none", |(word, _)| word),
        "rest": class.rest,
    });
    if let Some(flicker_hz) = class.flicker_hz {
        written["flicker_hz"] = json!(flicker_hz);
    }
    written
}

/// The options are those of the simulator and of the devices, each with its help.
pub fn json_schema(
    plugins: &[Description],
    simulator: &[(&str, &str)],
    device: &[(&str, &str)],
) -> Json {
    let closed = |properties: Json| json!({"type": "object", "additionalProperties": false, "properties": properties});
    let options = |options: &[(&str, &str)]| {
        closed(
            options
                .iter()
                .map(|(name, help)| (name.to_string(), json!({"description": help})))
                .collect(),
        )
    };
    let list = |help: &str| json!({"description": help, "type": ["array", "string"]});
    let params_by_plugin = plugins.iter().map(|plugin| {
        let parameters = plugin.parameters.iter();
        json!({
            "if": {"properties": {"plugin": {"const": plugin.name}}},
            "then": {"properties": {"params": closed(parameters.map(|one| (one.name.clone(), parameter(one))).collect())}},
        })
    });
    let named = plugins
        .iter()
        .map(|plugin| json!({"const": plugin.name, "description": plugin.about}));
    let limit = json!({"type": "number", "minimum": 1});
    let mut stage = closed(json!({
        "id": {"type": "string", "pattern": "^[A-Za-z0-9_-]+$"},
        "plugin": {"anyOf": named.chain([json!({"type": "string"})]).collect::<Vec<_>>()},
        "params": {"type": "object"},
        "inputs": {"description": "For each port: a stage above, source or source.aux", "type": "object"},
        "limits": closed(json!({"memory_mb": limit, "step_ms": limit, "fit_s": limit, "output_kb": limit})),
    }));
    stage["required"] = json!(["id", "plugin"]);
    stage["allOf"] = params_by_plugin.collect();
    let mut class = closed(json!({
        "name": {"type": "string"},
        "label": {"description": "What the participant reads", "type": "string"},
        "direction": {"enum": DIRECTIONS.map(|(word, _)| word)},
        "flicker_hz": {"type": "number", "minimum": 1, "maximum": 120},
        "rest": {"description": "The participant does nothing in this class", "type": "boolean"},
    }));
    class["required"] = json!(["name"]);
    let variant = closed(json!({
        "swap": {"description": "STAGE: PLUGIN", "type": "object"},
        "drop": list("Stages to leave out"),
        "set": {"description": "STAGE.PARAM: VALUE", "type": "object"},
        "speed": {"description": "Times real time, in the demo", "type": "number"},
    }));
    let mut schema = closed(json!({
        "version": {"const": VERSION},
        "name": {"type": "string"},
        "about": {"type": "string"},
        "source": {"description": "sim, file:PATH, cyton:PORT, openeeg:PORT, thinkgear:PORT or lsl:NAME", "type": "string"},
        "channels": list("The channels that feed the pipeline; by default, all EEG"),
        "classes": {
            "description": "The classes, in order: each a name, or a name with properties",
            "type": ["array", "string"],
            "items": {"anyOf": [{"type": ["string", "number"]}, class]},
        },
        "cues": {"description": "For each class, the outside markers that cue it", "type": "object"},
        "steps_per_second": {"type": "number", "minimum": 1, "maximum": 1000, "default": 16},
        "score": {"description": "The stage whose decisions are scored", "type": "string"},
        "stages": {"type": "array", "items": stage},
        "stimuli": {
            "description": "Pictures and sounds that scenes may name: files, folders, or NAME: FILE",
            "type": ["array", "object", "string"],
        },
        "simulator": options(simulator),
        "device": options(device),
        "markers": list("Marker inputs: lsl:NAME, tcp:PORT"),
        "outputs": list("lsl:markers, lsl:decisions, lsl:signal, osc:PORT"),
        "screen": {"enum": ["off", "optional", "required"]},
        "screen_address": {"description": "Where the participant's page listens", "type": ["string", "integer"]},
        "recorded": variant,
        "demo": variant,
    }));
    let keys = &mut schema["properties"];
    keys["language"] =
        json!({"description": "Of the participant's page, such as fr", "type": "string"});
    let texts = PAGE_TEXTS.map(|name| (name, json!({"type": "string"})));
    keys["texts"] = closed(texts.into_iter().collect());
    let patch = closed(json!({
        "corner": {"enum": CORNERS},
        "size": {"type": "number", "minimum": 0.02, "maximum": 0.5},
        "channel": {"description": "The channel that carries the diode", "type": "string"},
    }));
    keys["photodiode"] = json!({
        "description": "A patch of the page that turns white with every stimulus",
        "anyOf": [{"type": "boolean"}, patch],
    });
    schema["$schema"] = json!("http://json-schema.org/draft-07/schema#");
    schema["title"] = json!("inion profile");
    schema
}

fn parameter(parameter: &Parameter) -> Json {
    let mut schema = json!({"description": parameter.help, "default": plain(&parameter.default)});
    match parameter.default {
        Value::Flag(_) => schema["type"] = json!("boolean"),
        Value::Number(_) => {
            schema["type"] = json!(if parameter.whole { "integer" } else { "number" });
            for (key, bound) in [("minimum", parameter.min), ("maximum", parameter.max)] {
                if let Some(bound) = bound {
                    schema[key] = json!(bound);
                }
            }
        }
        Value::Text(_) if !parameter.choices.is_empty() => {
            schema["enum"] = json!(parameter.choices)
        }
        _ => {}
    }
    schema
}

fn plain(value: &Value) -> Json {
    match value {
        Value::Flag(flag) => json!(flag),
        Value::Number(number) if number.fract() == 0.0 && number.abs() < 1e15 => {
            json!(*number as i64)
        }
        Value::Number(number) => json!(number),
        Value::Text(text) => json!(text),
        Value::Numbers(numbers) => json!(numbers),
        Value::Texts(texts) => json!(texts),
        Value::Table(rows) => json!(rows),
    }
}
