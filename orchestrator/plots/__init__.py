"""Every picture, drawn without pyplot, so that no window, backend or global state is touched."""
