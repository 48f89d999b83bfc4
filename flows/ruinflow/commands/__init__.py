"""One module for each subcommand. None imports anything heavy until it runs, so that help is instant."""
