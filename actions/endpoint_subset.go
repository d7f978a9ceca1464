package actions

import (
	"errors"
	"fmt"
)

// RegisteredEndpoints is Endpoints for a server that offers only the calls
// which were given a handler.
func (p *Pipeline) RegisteredEndpoints() ([]*Endpoint, error) {
	var all []*Endpoint
	var faults []error
	for path, e := range p.endpoints {
		if all = append(all, e); e.fault != nil {
			faults = append(faults, fmt.Errorf("the call %s %w", path, e.fault))
		}
	}
	return all, errors.Join(faults...)
}
