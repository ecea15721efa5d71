//! Values from SciPy and scikit-learn, written by the scripts in `tests/reference`.

use serde::de::DeserializeOwned;

pub fn reference(file: &str) -> serde_json::Value {
    let path = format!(
        "{}/../../tests/reference/{file}.json",
        env!("CARGO_MANIFEST_DIR")
    );
    serde_json::from_str(&std::fs::read_to_string(path).unwrap()).unwrap()
}

pub fn read<T: DeserializeOwned>(file: &str, name: &str) -> T {
    serde_json::from_value(reference(file)[name].clone()).unwrap()
}
