"""The myomix hardware as source: circuits, their simulations and their boards. See LICENSE."""
