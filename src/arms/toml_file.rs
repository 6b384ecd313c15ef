//! Opening the TOML files that define arms.

use std::path::Path;

use serde_json::Value;

use super::model::ModelRecipe;
use crate::data::{DataError, Edition, Place, read_text};
use crate::space::{Space, TableShape, Vocabulary};
use crate::support::toml_text::TomlFault;

/// A built-in space by name, or else the file of that name, with every model's parameters checked.
pub(crate) fn load_space(name: &str, edition: Edition) -> Result<Space, DataError> {
    load(space_name(name, edition), &Space::BUILT_IN, "--space", |text| Space::parse(text, vocabulary(edition)))
}

/// Today's name for the space that `name` means in this edition.
pub(crate) fn space_name(name: &str, edition: Edition) -> &str {
    if name == Space::DEFAULT && !edition.rules().search.has_own_default_space { Space::COMPACT } else { name }
}

/// What a built-in space's name means for a table, if that depends on the table.
pub(crate) fn space_for(name: &str, edition: Edition, shape: TableShape) -> Result<Option<Space>, DataError> {
    let text = shape.text_of(name).filter(|_| edition.rules().search.fits_spaces_to_table);
    text.map(|text| parse_space(name, &text, edition)).transpose()
}

/// The space with this text, which errors call `name`.
pub(crate) fn parse_space(name: &str, text: &str, edition: Edition) -> Result<Space, DataError> {
    load(name, &[(name, text)], "--space", |text| Space::parse(text, vocabulary(edition)))
}

/// The space whose `[[arms]]` blocks are these JSON objects. It gets a text too, which is what a journal stores.
pub(crate) fn space_of_blocks(blocks: &[Value], edition: Edition) -> Result<Space, DataError> {
    let refuse = |cause: String| DataError::malformed("the space", cause);
    let mut text = String::new();
    for block in blocks {
        let not_a_block = || refuse(format!("{block} is no block; give an object with a model and its parameters"));
        text.push_str("[[arms]]\n");
        for (name, values) in block.as_object().ok_or_else(not_a_block)? {
            let values = toml::Value::try_from(values).map_err(|_| {
                refuse(format!("{name} holds {values}; a value is a finite number, text, true or false"))
            })?;
            text.push_str(&format!("{} = {values}\n", Value::from(name.as_str())));
        }
    }
    Space::parse(&text, vocabulary(edition)).map_err(|fault| refuse(fault.cause))
}

fn vocabulary(edition: Edition) -> Vocabulary {
    Vocabulary {
        check_model: |model, params| ModelRecipe::new(model, params).map(drop).map_err(|error| error.to_string()),
        has_deterministic: edition.rules().search.knows_deterministic_arms,
    }
}

/// Parses one of the `built_in` texts by name, or else the file of that name. `flag` is for the message.
pub(super) fn load<T>(
    name: &str,
    built_in: &[(&str, &str)],
    flag: &str,
    parse: impl FnOnce(&str) -> Result<T, TomlFault>,
) -> Result<T, DataError> {
    let file = Path::new(name);
    let (text, place) = match built_in.iter().find(|(known, _)| *known == name) {
        Some((_, text)) => ((*text).to_owned(), Place::from(name)),
        None if name == "-" => (read_text(file)?, Place::from(name)),
        None if file.exists() => (read_text(file)?, Place::from(file)),
        None => {
            let names: Vec<_> = built_in.iter().map(|(known, _)| *known).collect();
            return Err(DataError::unreadable(
                file,
                format!("no such file; {flag} takes {} or a TOML file", names.join(", ")),
            ));
        }
    };
    parse(&text).map_err(|fault| DataError::malformed(place.at_line(fault.line), fault.cause))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_built_in_space_is_valid() {
        assert!(Space::BUILT_IN.iter().all(|(name, _)| load_space(name, Edition::default()).unwrap().has_models()));
        for (rows, has_numeric_target) in
            [100, 5000, 20_000, 1_000_000].into_iter().flat_map(|rows| [(rows, false), (rows, true)])
        {
            let shape = TableShape { rows, has_numeric_target, has_logarithm: true };
            let space = space_for(Space::DEFAULT, Edition::default(), shape).unwrap().unwrap();
            assert_eq!(space.arms().iter().any(|arm| arm.family == "kernel"), rows <= 5000);
        }
    }

    #[test]
    fn a_misspelled_model_names_the_file_the_line_and_the_cure() {
        let file = tempfile::NamedTempFile::new().unwrap();
        std::fs::write(&file, "\n[[arms]]\nmodel = 'forrest'").unwrap();
        let name = file.path().to_str().unwrap();
        let error = load_space(name, Edition::default()).unwrap_err();
        assert_eq!((error.file(), error.line()), (Some(file.path()), Some(2)));
        let error = error.to_string();
        assert!(error.starts_with(&format!("{name}, line 2:")) && error.contains("\"forest\""), "{error}");
    }
}
