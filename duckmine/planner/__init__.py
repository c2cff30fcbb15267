"""From a question to the layouts and programs that every engine runs."""
