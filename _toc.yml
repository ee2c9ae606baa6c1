format: jb-book
root: book/index
parts:
  - caption: Foundations
    numbered: 1
    chapters:
      - file: notebooks/03_information
  - caption: Reference
    chapters:
      - file: book/ledger
