//! Parameters: one declaration gives the struct, its defaults, ranges and help.

use crate::{Parameter, Result, Setting, Value};

/// Declares a plugin's parameters. The doc comments become the operator's help.
///
/// ```text
/// params! {
///     pub struct Settings {
///         /// Lower edge of the pass band.
///         low_hz: f64 = 8.0, 0.0..=1000.0;
///         /// How matrices are averaged.
///         mean: Mean = Mean::Riemann;
///         /// Points of interest.
///         places: Rows = Rows::new(&[&["door", "0", "1"]]), columns ["name", "x", "y"];
///     }
/// }
/// ```
#[macro_export]
macro_rules! params {
    ($(#[$meta:meta])* $vis:vis struct $name:ident { $(
        $(#[doc = $help:literal])+
        $field:ident : $kind:ty = $default:expr $(, $min:literal ..= $max:literal)? $(, columns [$($column:literal),+])? ;
    )+ }) => {
        $(#[$meta])*
        #[derive(Clone, Debug)]
        $vis struct $name { $($(#[doc = $help])+ pub $field: $kind,)+ }

        impl Default for $name {
            fn default() -> Self {
                Self { $($field: $default,)+ }
            }
        }

        impl $crate::Params for $name {
            fn describe() -> Vec<$crate::Parameter> {
                let defaults = Self::default();
                vec![$(
                    $crate::Parameter::of(stringify!($field), concat!($($help),+), &defaults.$field)
                        $(.within($min as f64, $max as f64))?
                        $(.columns(&[$($column),+]))?,
                )+]
            }

            fn read(settings: &[$crate::Setting]) -> $crate::Result<Self> {
                let mut params = Self::default();
                $($crate::Param::take(&mut params.$field, stringify!($field), settings)?;)+
                Ok(params)
            }
        }
    };
}

/// Declares an enum that a parameter can choose from:
/// `choice! { pub enum Mean { Euclid = "euclid", Riemann = "riemann" } }`.
#[macro_export]
macro_rules! choice {
    ($(#[$meta:meta])* $vis:vis enum $name:ident {
        $($(#[$inner:meta])* $variant:ident = $word:literal),+ $(,)?
    }) => {
        $(#[$meta])*
        #[derive(Clone, Copy, Debug, PartialEq, Eq)]
        $vis enum $name { $($(#[$inner])* $variant,)+ }

        impl $name {
            /// The word for it in profiles and actions.
            pub fn word(self) -> &'static str {
                match self { $(Self::$variant => $word,)+ }
            }

            /// The choice that a word stands for.
            pub fn from_word(word: &str) -> Option<Self> {
                match word { $($word => Some(Self::$variant),)+ _ => None }
            }
        }

        impl $crate::Param for $name {
            const CHOICES: &[&str] = &[$($word),+];

            fn to_value(&self) -> $crate::Value {
                $crate::Value::Text(self.word().into())
            }

            fn from_value(value: &$crate::Value) -> Option<Self> {
                Self::from_word(&<String as $crate::Param>::from_value(value)?)
            }
        }
    };
}

/// A plugin's whole set of parameters.
pub trait Params: Sized {
    fn describe() -> Vec<Parameter>;
    fn read(settings: &[Setting]) -> Result<Self>;
}

impl Params for () {
    fn describe() -> Vec<Parameter> {
        Vec::new()
    }

    fn read(_: &[Setting]) -> Result<Self> {
        Ok(())
    }
}

/// A type that one parameter can have.
pub trait Param: Sized {
    const WHOLE: bool = false;
    const CHOICES: &[&str] = &[];

    fn to_value(&self) -> Value;
    fn from_value(value: &Value) -> Option<Self>;

    /// Replaces the value by the setting of that name, if there is one.
    fn take(&mut self, name: &str, settings: &[Setting]) -> Result {
        if let Some(setting) = settings.iter().find(|setting| setting.name == name) {
            *self = Self::from_value(&setting.value)
                .ok_or_else(|| format!("{name} has the wrong type"))?;
        }
        Ok(())
    }
}

/// A table, written in the profile or read from a file that the profile names.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Rows(pub Vec<Vec<String>>);

impl Rows {
    pub fn new(rows: &[&[&str]]) -> Self {
        Self(rows.iter().map(|row| strings(row)).collect())
    }

    /// Reads at most `limit` rows of `N` trimmed cells, where a missing cell is empty. An error
    /// gets the table's name and the row's number.
    pub fn read<T, const N: usize>(
        &self,
        table: &str,
        limit: usize,
        mut read: impl FnMut([&str; N]) -> Result<T>,
    ) -> Result<Vec<T>> {
        let n_rows = self.0.len();
        if n_rows > limit {
            return Err(format!("{table} has {n_rows} rows, and can have {limit}"));
        }
        let rows = self.0.iter().zip(1..).map(|(row, number)| {
            let cells = std::array::from_fn(|at| row.get(at).map_or("", |cell| cell.trim()));
            read(cells).map_err(|fault| format!("{table}, row {number}: {fault}"))
        });
        rows.collect()
    }
}

macro_rules! param {
    ($kind:ty, $variant:ident) => {
        impl Param for $kind {
            fn to_value(&self) -> Value {
                Value::$variant(self.to_owned())
            }

            fn from_value(value: &Value) -> Option<Self> {
                match value {
                    Value::$variant(inner) => Some(inner.to_owned()),
                    _ => None,
                }
            }
        }
    };
}

param!(bool, Flag);
param!(f64, Number);
param!(String, Text);
param!(Vec<f64>, Numbers);
param!(Vec<String>, Texts);

impl Param for usize {
    const WHOLE: bool = true;

    fn to_value(&self) -> Value {
        Value::Number(*self as f64)
    }

    fn from_value(value: &Value) -> Option<Self> {
        f64::from_value(value)
            .filter(|number| *number >= 0.0)
            .map(|number| number as usize)
    }
}

impl Param for Rows {
    fn to_value(&self) -> Value {
        Value::Table(self.0.clone())
    }

    fn from_value(value: &Value) -> Option<Self> {
        match value {
            Value::Table(rows) => Some(Self(rows.clone())),
            _ => None,
        }
    }
}

impl Parameter {
    /// Describes a parameter by its default.
    pub fn of<T: Param>(name: &str, help: &str, default: &T) -> Self {
        Self {
            name: name.into(),
            help: help.trim().into(),
            default: default.to_value(),
            min: T::WHOLE.then_some(0.0),
            max: None,
            whole: T::WHOLE,
            choices: strings(T::CHOICES),
        }
    }

    pub fn within(self, min: f64, max: f64) -> Self {
        Self {
            min: Some(min),
            max: Some(max),
            ..self
        }
    }

    pub fn columns(self, names: &[&str]) -> Self {
        Self {
            choices: strings(names),
            ..self
        }
    }
}

pub(crate) fn strings(texts: &[&str]) -> Vec<String> {
    texts.iter().map(|text| text.to_string()).collect()
}
