- id: rvspec-validate
  name: rvspec validate
  description: Find every problem in rvspec specs. Other YAML and JSON files are passed over.
  entry: rvspec validate --skip-others
  language: python
  files: \.(ya?ml|json)$
  require_serial: true  # one process checks many specs faster than many processes start
