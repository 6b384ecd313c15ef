//! The five datasets of Li and Cheung's experiments.

use std::io::Read;
use std::path::{Path, PathBuf};

use super::column::Column;
use super::dataset::Dataset;
use super::error::DataError;
use super::read::{Plain, Source, read_text};
use super::roles::Roles;
use super::table::{Origin, Table};
use crate::support::text::closest;

#[derive(Debug)]
pub(crate) struct Builtin {
    pub(crate) name: &'static str,
    pub(crate) rows: usize,
    pub(crate) features: usize,
    pub(crate) classes: &'static [&'static str],
    /// The budget that the paper gives this dataset, in seconds.
    pub(crate) budget: f64,
    pub(crate) supply: Supply,
}

#[derive(Debug)]
pub(crate) enum Supply {
    /// In the layout that `datasets/build.py` writes.
    Embedded(&'static [u8]),
    Downloaded(Archive),
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Archive {
    pub(crate) url: &'static str,
    pub(crate) files: &'static [&'static str],
    /// A hash of the parsed values, so that another copy's line ends do not matter.
    pub(crate) digest: &'static str,
    pub(crate) parse: fn(&Builtin, &[PathBuf]) -> Result<Table, DataError>,
}

impl Table {
    /// One of the datasets that `tune datasets` lists. Its target is its last column, and a search on it follows the
    /// paper's protocol. This never downloads: `arcene` and `obesity` must be where the command has put them.
    pub fn built_in(name: &str) -> Result<Self, DataError> {
        let Some(builtin) = Builtin::named(name) else {
            let names: Vec<_> = Builtin::ALL.iter().map(|builtin| builtin.name).collect();
            return Err(DataError::invalid_option(
                name,
                format!("no such built-in dataset; choose from {}", names.join(", ")),
            ));
        };
        builtin.load()
    }
}

impl Builtin {
    pub(crate) const ALL: &[Self] = &[
        Self {
            name: "mnist38",
            rows: 2103,
            features: 784,
            classes: &["3", "8"],
            budget: 60.0,
            supply: Supply::Embedded(include_bytes!("../../datasets/mnist38.bin.gz")),
        },
        Self {
            name: "handwritten",
            rows: 3823,
            features: 64,
            classes: &["0", "1", "2", "3", "4", "5", "6", "7", "8", "9"],
            budget: 60.0,
            supply: Supply::Embedded(include_bytes!("../../datasets/handwritten.bin.gz")),
        },
        Self {
            name: "madelon",
            rows: 2000,
            features: 500,
            classes: &["-1", "1"],
            budget: 80.0,
            supply: Supply::Embedded(include_bytes!("../../datasets/madelon.bin.gz")),
        },
        Self {
            name: "arcene",
            rows: 200,
            features: 10_000,
            classes: &["-1", "1"],
            budget: 150.0,
            supply: Supply::Downloaded(Archive {
                url: "https://archive.ics.uci.edu/static/public/167/arcene.zip",
                files: &["arcene_train.data", "arcene_valid.data", "arcene_train.labels", "arcene_valid.labels"],
                digest: "7d99316e1d5ad4bd",
                parse: Self::arcene,
            }),
        },
        Self {
            name: "obesity",
            rows: 2111,
            features: 20,
            budget: 20.0,
            classes: &[
                "Insufficient_Weight",
                "Normal_Weight",
                "Obesity_Type_I",
                "Obesity_Type_II",
                "Obesity_Type_III",
                "Overweight_Level_I",
                "Overweight_Level_II",
            ],
            supply: Supply::Downloaded(Archive {
                url: "https://archive.ics.uci.edu/static/public/544/estimation+of+obesity+levels+based+on+eating+habits+and+physical+condition.zip",
                files: &["ObesityDataSet_raw_and_data_sinthetic.csv"],
                digest: "eb5813b11f11efe8",
                parse: Self::obesity,
            }),
        },
    ];

    pub(crate) fn named(name: &str) -> Option<&'static Self> {
        Self::ALL.iter().find(|builtin| builtin.name == name)
    }

    /// The dataset that `typed` is most likely a misspelling of.
    pub(crate) fn resembling(typed: &str) -> Option<&'static str> {
        closest(typed, Self::ALL.iter().map(|builtin| builtin.name))
    }

    /// Where downloaded datasets are looked for, and put.
    pub(crate) fn folder() -> PathBuf {
        let cache = || dirs::cache_dir().unwrap_or_else(std::env::temp_dir).join("tune");
        std::env::var_os("TUNE_DATA_DIR").filter(|folder| !folder.is_empty()).map_or_else(cache, PathBuf::from)
    }

    pub(crate) fn is_embedded(&self) -> bool {
        matches!(self.supply, Supply::Embedded(_))
    }

    pub(crate) fn is_in(&self, folder: &Path) -> bool {
        match &self.supply {
            Supply::Embedded(_) => true,
            Supply::Downloaded(archive) => archive.files.iter().all(|file| folder.join(file).exists()),
        }
    }

    /// Reads the dataset from this machine, and never downloads it.
    pub(crate) fn load(&self) -> Result<Table, DataError> {
        self.load_from(&Self::folder())
    }

    pub(crate) fn load_from(&self, folder: &Path) -> Result<Table, DataError> {
        let archive = match &self.supply {
            Supply::Embedded(packed) => return self.unpack(packed),
            Supply::Downloaded(archive) => archive,
        };
        let table = (archive.parse)(self, &archive.files.iter().map(|file| folder.join(file)).collect::<Vec<_>>())?;
        let digest = Dataset::new(&table, &self.roles())?.digest();
        if digest == archive.digest {
            Ok(table)
        } else {
            Err(self.altered(&folder.join(archive.files[0]), &format!("digest {digest}")))
        }
    }

    /// The target is the last column.
    pub(crate) fn roles(&self) -> Roles {
        Roles { target: Some((self.features + 1).to_string()), ..Roles::default() }
    }

    #[cfg(test)]
    pub(crate) fn dataset(&self) -> Dataset {
        Dataset::new(&self.load().unwrap(), &self.roles()).unwrap()
    }

    fn altered(&self, file: &Path, detail: &str) -> DataError {
        let cure = "delete its files so that they are downloaded again";
        DataError::malformed(file, format!("this is not the {} dataset as published ({detail}); {cure}", self.name))
    }

    /// A table of columns that have no names of their own.
    fn numbered(&self, columns: impl Iterator<Item = Vec<f64>>, labels: Vec<u32>) -> Result<Table, DataError> {
        let columns = columns.enumerate().map(|(index, numbers)| (format!("x{}", index + 1), numbers)).collect();
        self.assemble(columns, Column::categories("label", labels.iter().map(|&label| self.classes[label as usize])))
    }

    fn assemble(&self, features: Vec<(String, Vec<f64>)>, target: Column) -> Result<Table, DataError> {
        let features = features.into_iter().map(|(name, numbers)| Column::numbers(name, numbers).keep());
        let table = Table::from_columns(features.chain([target]))?;
        Ok(Table { name: self.name.into(), origin: Origin::BuiltIn, ..table })
    }

    fn unpack(&self, packed: &[u8]) -> Result<Table, DataError> {
        let mut bytes = Vec::with_capacity(self.rows * (1 + 2 * self.features));
        flate2::read::GzDecoder::new(packed)
            .read_to_end(&mut bytes)
            .map_err(|error| DataError::malformed(self.name, error))?;
        let (labels, planes) = bytes.split_at(self.rows);
        let (low, high) = planes.split_at(self.rows * self.features);
        let column = |(low, high): (&[u8], &[u8])| {
            low.iter().zip(high).map(|(&low, &high)| u16::from_le_bytes([low, high]).into()).collect()
        };
        self.numbered(
            low.chunks(self.rows).zip(high.chunks(self.rows)).map(column),
            labels.iter().map(|&label| label.into()).collect(),
        )
    }

    /// Two files of values, then two of labels.
    fn arcene(&self, files: &[PathBuf]) -> Result<Table, DataError> {
        let mut numbers: Vec<i16> = Vec::new();
        for file in files {
            for word in read_text(file)?.split_ascii_whitespace() {
                numbers.push(word.parse().map_err(|_| self.altered(file, "it holds more than whole numbers"))?);
            }
        }
        if numbers.len() != self.rows * (self.features + 1) {
            return Err(self.altered(&files[0], "its files hold too many or too few values"));
        }
        let (values, labels) = numbers.split_at(self.rows * self.features);
        let column = |index: usize| values[index..].iter().step_by(self.features).map(|&value| value.into()).collect();
        self.numbered((0..self.features).map(column), labels.iter().map(|&label| u32::from(label > 0)).collect())
    }

    /// The paper's encoding: answers become 0 to 3, and the means of transport is one-hot.
    fn obesity(&self, files: &[PathBuf]) -> Result<Table, DataError> {
        const TRANSPORT: [&str; 5] = ["Automobile", "Bike", "Motorbike", "Public_Transportation", "Walking"];
        let table = Plain::read(Source::open(&files[0])?)?;
        let number = |cell: &str| match cell {
            "no" | "Male" => 0.0,
            "yes" | "Female" | "Sometimes" => 1.0,
            "Frequently" => 2.0,
            "Always" => 3.0,
            _ => cell.parse().unwrap_or(f64::NAN),
        };
        let [answers @ .., transport, target] = &table.names[..] else {
            return Err(self.altered(&files[0], "it has too few columns"));
        };
        let cells = |index: usize| table.rows.iter().map(move |(_, cells)| cells[index].as_str());
        let mut columns: Vec<_> = answers
            .iter()
            .enumerate()
            .map(|(index, name)| (name.clone(), cells(index).map(number).collect()))
            .collect();
        columns.extend(TRANSPORT.map(|means| {
            (format!("{transport}_{means}"), cells(answers.len()).map(|cell| f64::from(cell == means)).collect())
        }));
        self.assemble(columns, Column::categories(target, cells(answers.len() + 1)))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn assert_published(name: &str, sum: f64, class_rows: &[usize]) {
        let builtin = Builtin::named(name).unwrap();
        let dataset = builtin.dataset();
        let (values, columns) = dataset.matrix_values();
        assert_eq!((dataset.rows(), columns), (builtin.rows, builtin.features));
        assert!((values.iter().map(|&value| f64::from(value)).sum::<f64>() - sum).abs() < 0.01);
        assert_eq!(dataset.class_rows(), class_rows);
    }

    #[test]
    fn the_embedded_datasets_have_their_published_sums_and_classes() {
        assert_published("mnist38", 61_511_813.0, &[1086, 1017]);
        assert_published("handwritten", 1_204_758.0, &[376, 389, 380, 389, 387, 376, 377, 387, 380, 382]);
        assert_published("madelon", 488_083_511.0, &[1000, 1000]);
    }

    #[test]
    #[ignore = "needs the files in TUNE_DATA_DIR"]
    fn the_downloaded_datasets_have_their_published_sums_and_classes() {
        assert_published("arcene", 142_136_852.0, &[112, 88]);
        assert_published("obesity", 267_073.674, &[272, 287, 351, 297, 324, 290, 290]);
    }
}
