package actions

import (
	"context"
	"time"
)

// Task is work that writes without being called. Topics declare their tasks
// here, and a scheduler runs them only while this process takes the writes.
type Task struct {
	// Name is what the log calls it.
	Name string
	// Interval is the time from one run to the next. It is set by Every alone.
	Interval time.Duration
	Run      func(context.Context) error
}

// Tasks is all the work that the topics have declared, in the order of declaring.
type Tasks struct{ AtStart, Periodic, Workers []Task }

// AtStart declares a step that runs each time this process begins to take the
// writes, before any other task. An error stops the start. The step must be safe
// to repeat.
func (p *Pipeline) AtStart(name string, step func(context.Context) error) {
	p.tasks.AtStart = append(p.tasks.AtStart, Task{Name: name, Run: step})
}

// Every declares a task that runs at start and then at intervals. Two processes
// on one database would each run it, so it must check inside its transaction.
func (p *Pipeline) Every(interval time.Duration, name string, task func(context.Context) error) {
	p.tasks.Periodic = append(p.tasks.Periodic, Task{Name: name, Interval: interval, Run: task})
}

// Worker declares a loop that runs until its context ends. It may be started
// again after it has returned.
func (p *Pipeline) Worker(name string, loop func(context.Context) error) {
	p.tasks.Workers = append(p.tasks.Workers, Task{Name: name, Run: loop})
}

// Tasks returns what the topics have declared, for the scheduler.
func (p *Pipeline) Tasks() Tasks { return p.tasks }
