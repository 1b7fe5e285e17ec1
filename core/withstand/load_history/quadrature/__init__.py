"""The forecast without random damage: one integral over the resistance, by the hazard table."""
