//! Checks a parameter's value against the plugin's description of it.

use std::path::Path;

use anyhow::{Context, Result};
use inion_api::{
    plugin::{Description, Parameter, Setting, Value},
    text::suggest,
};

use super::yaml::{Node, Shape};

/// Reads `PARAM=VALUE` from the command line, with files relative to `directory`.
pub fn parse_setting(
    description: &Description,
    assignment: &str,
    directory: &Path,
) -> Result<Setting> {
    let (name, value) = assignment
        .split_once('=')
        .with_context(|| format!("write `{assignment}` as PARAM=VALUE"))?;
    read(
        description,
        name.trim(),
        &Node::argument(assignment, value)?,
        directory,
    )
}

/// Whether a value that suited one version of a plugin suits this one.
pub fn suits(description: &Description, setting: &Setting) -> bool {
    let mut parameters = description
        .parameters
        .iter()
        .filter(|parameter| parameter.name == setting.name);
    parameters.any(|parameter| match (&parameter.default, &setting.value) {
        (Value::Number(_), Value::Number(number)) => {
            parameter.min.is_none_or(|min| *number >= min)
                && parameter.max.is_none_or(|max| *number <= max)
        }
        (Value::Text(_), Value::Text(text)) => {
            parameter.choices.is_empty() || parameter.choices.contains(text)
        }
        (default, value) => std::mem::discriminant(default) == std::mem::discriminant(value),
    })
}

pub(super) fn read(
    description: &Description,
    name: &str,
    node: &Node,
    directory: &Path,
) -> Result<Setting> {
    let parameters = &description.parameters;
    let parameter = parameters
        .iter()
        .find(|parameter| parameter.name.eq_ignore_ascii_case(name))
        .ok_or_else(|| {
            let valid = suggest(name, parameters.iter().map(|parameter| &parameter.name));
            node.error(format!(
                "{} has no parameter `{name}`; {valid}",
                description.name
            ))
        })?;
    let value = match parameter.default {
        Value::Flag(_) => Value::Flag(node.flag(name)?),
        Value::Number(_) => Value::Number(number(parameter, node)?),
        Value::Text(_) => Value::Text(text(parameter, node)?),
        Value::Numbers(_) => Value::Numbers(
            node.items()?
                .iter()
                .map(|item| number(parameter, item))
                .collect::<Result<_>>()?,
        ),
        Value::Texts(_) => Value::Texts(
            node.items()?
                .iter()
                .map(|item| text(parameter, item))
                .collect::<Result<_>>()?,
        ),
        Value::Table(_) => Value::Table(table(parameter, node, directory)?),
    };
    Ok(Setting {
        name: parameter.name.clone(),
        value,
    })
}

fn number(parameter: &Parameter, node: &Node) -> Result<f64> {
    let (min, max) = (
        parameter.min.unwrap_or(f64::NEG_INFINITY),
        parameter.max.unwrap_or(f64::INFINITY),
    );
    let number = node.number_within(&parameter.name, min, max)?;
    if parameter.whole && number.fract() != 0.0 {
        return Err(node.error(format!(
            "{} must be a whole number, not {number}",
            parameter.name
        )));
    }
    Ok(number)
}

fn text(parameter: &Parameter, node: &Node) -> Result<String> {
    match (parameter.choices.as_slice(), &node.shape) {
        ([], Shape::Empty) => Ok(String::new()),
        ([], _) => Ok(inion_api::text::printable(node.text()?)),
        (choices, _) => Ok(choices[node.choice(&parameter.name, choices)?].clone()),
    }
}

/// The file that a table is read from, unless its rows are written out.
pub(super) fn table_file(node: &Node) -> Result<Option<&Node>> {
    Ok(match &node.shape {
        Shape::Scalar(_) => Some(node),
        Shape::Map(_) => node.fields(["file"])?[0],
        _ => None,
    })
}

fn table(parameter: &Parameter, node: &Node, directory: &Path) -> Result<Vec<Vec<String>>> {
    let columns = &parameter.choices;
    let Some(file) = table_file(node)? else {
        return node
            .items()?
            .iter()
            .map(|item| row(columns, item))
            .collect();
    };
    let path = directory.join(file.text()?);
    let rows = file.blame(inion_recordings::text::table(&path))?;
    let (Some(header), false) = (rows.first(), columns.is_empty()) else {
        return Ok(rows);
    };
    let order: Vec<Option<usize>> = columns
        .iter()
        .map(|column| {
            header
                .iter()
                .position(|name| name.eq_ignore_ascii_case(column))
        })
        .collect();
    if order[0].is_none() {
        return Err(file.error(format!(
            "{} needs a header row with the columns {}",
            path.display(),
            columns.join(", ")
        )));
    }
    let cells = |row: &Vec<String>| {
        order
            .iter()
            .map(|at| at.and_then(|at| row.get(at)).cloned().unwrap_or_default())
            .collect()
    };
    Ok(rows[1..].iter().map(cells).collect())
}

fn row(columns: &[String], node: &Node) -> Result<Vec<String>> {
    let cell = |node: &Node| match &node.shape {
        Shape::Empty => Ok(String::new()),
        Shape::List(_) => node.texts().map(|parts| parts.join(", ")),
        _ => node.text().map(inion_api::text::printable),
    };
    let mut cells = vec![String::new(); columns.len()];
    if let Shape::Map(entries) = &node.shape {
        for (key, value) in entries {
            let column = columns
                .iter()
                .position(|column| column.eq_ignore_ascii_case(key));
            let column = column.ok_or_else(|| {
                value.error(format!("unknown column `{key}`; {}", suggest(key, columns)))
            })?;
            cells[column] = cell(value)?;
        }
        return Ok(cells);
    }
    let given = node.items()?.iter().map(cell).collect::<Result<Vec<_>>>()?;
    if !columns.is_empty() && given.len() > columns.len() {
        return Err(node.error(format!(
            "this row has {} cells for the columns {}",
            given.len(),
            columns.join(", ")
        )));
    }
    cells.splice(..given.len().min(columns.len()), given);
    Ok(cells)
}
