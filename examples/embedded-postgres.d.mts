import type { Sequelize } from 'sequelize'

export function connect(): Promise<Sequelize>
