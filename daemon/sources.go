package daemon

import (
	"fmt"

	"accountserver"
	"accountserver/actions/userparts"
	"accountserver/backend/sqlsource"
)

func (d *Daemon) wireUserParts() error {
	var sources []userparts.Source
	for _, settings := range d.Config.DatabaseKeys.Sources {
		statement, err := sqlsource.Parse(settings.Driver, settings.Query)
		if err != nil {
			return fmt.Errorf("the query of the source %s %w", settings.Name, err)
		}
		security, err := providerTLS(settings.TLS)
		if err != nil {
			return fmt.Errorf("the source %s: %w", settings.Name, err)
		}
		query, err := sqlsource.New(sqlsource.Options{DSN: settings.DSN.Reveal(), TLS: security, Statement: statement, MaxRows: settings.MaxRows})
		if err != nil {
			return fmt.Errorf("the source %s: %w", settings.Name, err)
		}
		d.onStop(query.Close)
		sources = append(sources, userparts.Source{
			Name: settings.Name, Query: query, Timeout: settings.Timeout.Std(),
			Permission: accountserver.Permission(settings.Permission), Owner: settings.Owner, UsesEmail: statement.UsesEmail(),
		})
	}
	userparts.New(d.pipeline, userparts.Options{Sources: sources})
	return nil
}
