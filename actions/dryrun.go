package actions

// DryRun reports whether the write will be rolled back. It is for the rare
// action whose reply would be of use even so, such as a signed certificate.
func (c *Call) DryRun() bool { return c.options.DryRun }
