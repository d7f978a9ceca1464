package transfer

import (
	"cmp"
	"context"
	"errors"
	"reflect"

	"accountserver"
	"accountserver/actions"
	"accountserver/api"
	"accountserver/backend"
	"accountserver/internal/structs"
	"accountserver/validators"
)

// errUnchanged undoes an update that changed nothing, and so needs no audit entry.
var errUnchanged = errors.New("the row is as stored")

// loadDomains lets the rows have addresses in the stored mail domains, and in those
// of the request. Whether one of these was made is judged with each row.
func (s *Service) loadDomains(ctx context.Context, c *actions.Call, mail []api.PortableMail) error {
	var names []string
	for _, item := range mail {
		if item.Domain == nil {
			continue
		}
		if name, unfit := validators.Domain(item.Domain.Name); unfit == nil && !c.Rules.IsAvailableDomain(name) {
			names = append(names, name)
		}
	}
	err := s.options.Resources.LoadDomains(ctx, c)
	c.Rules = c.Rules.WithMoreMailDomains(names)
	return err
}

// tryMail makes a mail domain or a forward by its own call, and turns a refusal into its result.
func (p *pass) tryMail(ctx context.Context, item api.PortableMail, result *api.ImportResult, made *api.UserImportReply) error {
	tx, whole := p.tx, p.tx.Call
	defer func() { tx.Call = whole }()
	tx.Call, p.madeTenants, p.madeGroups = whole.Fork(), nil, nil
	switch err := tx.Try(ctx, func() error { return p.storeMailItem(ctx, item, result) }); {
	case err == nil:
		p.reportMade(made)
	case errors.Is(err, errUnchanged):
		result.Outcome = api.ImportUnchanged
	case errors.Is(err, errDiffers):
		result.Outcome = api.ImportDiffers
	case isRefusal(err), errors.Is(err, accountserver.CodeNotFound):
		*result = api.ImportResult{Outcome: api.ImportFailed, Error: new(actions.Public(actions.PlaceConflict(err, item, "")))}
	default:
		return err
	}
	return nil
}

func (p *pass) storeMailItem(ctx context.Context, item api.PortableMail, result *api.ImportResult) error {
	if (item.Domain == nil) == (item.Forward == nil) {
		return accountserver.CodeInvalid.Errorf("it must be either a mail_domain or a forward")
	}
	if item.Forward != nil {
		filter := backend.ForwardFilter{Address: new(validators.Fold(item.Forward.Addr))}
		return updateOrCreate(ctx, p, p.tx.Forwards(), filter, api.ForwardUpdate, api.ForwardCreate, item.Forward, result)
	}
	name := p.tx.At("name").Take(validators.Domain(item.Domain.Name))
	tenant := p.tx.At("tenant").Optional(*cmp.Or(item.Domain.Tenant, new("")), validators.Label)
	if err := cmp.Or(p.ensureTenant(ctx, tenant), p.tx.Err()); err != nil {
		return err
	}
	return updateOrCreate(ctx, p, p.tx.MailDomains(), backend.MailDomainFilter{Name: &name}, api.MailDomainUpdate, api.MailDomainCreate, item.Domain, result)
}

// updateOrCreate finds what differs by making the update, since only that knows the
// canonical values. To a caller who may not see the row, it is one to create.
func updateOrCreate[Row, Filter, Request, Reply any](
	ctx context.Context, p *pass, table backend.Table[Row, Filter], filter Filter, update, create api.Call[Request, Reply], request *Request, result *api.ImportResult,
) error {
	before, err := backend.OrNil(table.Get(ctx, filter))
	if before != nil {
		_, err = actions.Nest(ctx, p.tx, update, request)
	}
	if before == nil && err == nil || errors.Is(err, accountserver.CodeNotFound) {
		if p.UpdateOnly {
			return accountserver.CodeNotFound.Errorf("it does not exist, and update_only creates nothing")
		}
		result.Outcome = api.ImportCreated
		_, err = actions.Nest(ctx, p.tx, create, request)
		return err
	}
	if err != nil {
		return err
	}
	after, err := table.Get(ctx, filter)
	if err != nil {
		return err
	}
	for field := range reflect.TypeFor[Request]().Fields() {
		old, current := reflect.ValueOf(before).Elem().FieldByName(field.Name), reflect.ValueOf(after).Elem().FieldByName(field.Name)
		if old.IsValid() && !backend.Same(old.Interface(), current.Interface()) {
			result.Fields = append(result.Fields, structs.JSONName(field))
		}
	}
	switch result.Outcome = api.ImportUpdated; {
	case len(result.Fields) == 0:
		return errUnchanged
	case !p.Update:
		return errDiffers
	}
	return nil
}
