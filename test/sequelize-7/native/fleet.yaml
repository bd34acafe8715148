models:
  - model: Depot
    path: /depots
    listAttributes: [id, name]
    associations:
      - { rel: vans, type: hasMany, modelName: Van, foreignKey: depot }
  - model: Van
    path: /vans
    listAttributes: [id, plate]
