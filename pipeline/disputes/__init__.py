"""What the parties look into when they disagree: `explain`, `diff`, `audit` and the rulings sheet."""
