package servers

// PID is the id of the process since its last start.
func (p *Process) PID() int { return p.current.Load().cmd.Process.Pid }
