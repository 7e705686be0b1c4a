"""What every layer uses: errors, options, reports, tasks, dates, units and atomic writes."""
