package resources

import (
	"cmp"
	"context"
	"reflect"
	"strings"

	"accountserver"
	"accountserver/actions"
	"accountserver/api"
	"accountserver/backend"
	"accountserver/validators"
)

const maxListAdmins = 100

// Kind is what is particular to one type of resource.
type Kind struct {
	// Name canonicalises a name. owner is nil when no user is in question.
	Name func(rules *validators.Validator, owner *backend.Account, name string) (string, error)
	// Apply gives a new resource its default settings, and sets the given ones.
	Apply func(Draft)
	// Prepare, if set, may refuse new names, outside the transaction. They are
	// canonical, of one owner, and at least one.
	Prepare func(ctx context.Context, names []string) error
	// Show, if set, adds to a reply what is kept outside the account. The
	// resource's settings may be shared: it replaces them, and does not change them.
	Show func(context.Context, backend.Tables, *accountserver.Resource) error
	// Move, if set, may refuse a resource's move to another shard, or prepare for it.
	// dataMoved is the caller's word that the resource's data is there already.
	Move func(ctx context.Context, tx *actions.Tx, r *backend.Resource, shard string, dataMoved bool) error
	// Renamed, if set, checks the settings of a resource against its new name.
	Renamed func(name actions.Field, r *backend.Resource)
	// BoundToOwner says that its names derive from its user's, so it cannot be transferred.
	BoundToOwner bool
	// Parent says whether it may, or must, belong to a site or a domain.
	Parent ParentRule
	// AdminOnly keeps everyone but administrators from making one.
	AdminOnly bool
}

// ParentRule says whether a type of resource has a parent.
type ParentRule int

// The rules.
const (
	NoParent ParentRule = iota
	MayHaveParent
	MustHaveParent
)

// Draft is a resource whose settings are being made or changed.
type Draft struct {
	*actions.Call
	// Field is the object of the settings in the request.
	Field    actions.Field
	Owner    *backend.Account
	Resource *backend.Resource
	Changes  *api.ResourceChanges
}

// AddKind makes one more type of resource available.
func (s *Service) AddKind(name accountserver.ResourceType, kind Kind) { s.kinds[name] = kind }

// Kind returns a built-in kind, for a topic that adds it again with more to it.
func (s *Service) Kind(name accountserver.ResourceType) Kind { return s.kinds[name] }

func (s *Service) kind(field actions.Field, name accountserver.ResourceType) (Kind, bool) {
	kind, ok := s.kinds[name]
	if !ok {
		field.Fault("is not a type of resource that this server is configured for")
	}
	return kind, ok
}

func (s *Service) builtInKinds() map[accountserver.ResourceType]Kind {
	domainName := func(_ *validators.Validator, name string) (string, error) { return validators.Domain(name) }
	return map[accountserver.ResourceType]Kind{
		accountserver.ResourceEmail:    {Name: forAnyOwner((*validators.Validator).MailAddress), Apply: s.applyMailbox},
		accountserver.ResourceList:     {Name: forAnyOwner((*validators.Validator).MailAddress), Apply: applyList},
		accountserver.ResourceWeb:      {Name: forAnyOwner((*validators.Validator).SiteName), Apply: applySite},
		accountserver.ResourceDomain:   {Name: forAnyOwner(domainName), Apply: applyDomain, AdminOnly: true},
		accountserver.ResourceDAV:      {Name: forAnyOwner((*validators.Validator).LoginName), Apply: applyWebDAV, Parent: MayHaveParent},
		accountserver.ResourceDatabase: {Name: forAnyOwner((*validators.Validator).DatabaseName), Apply: applyDatabase, Parent: MustHaveParent},
	}
}

func forAnyOwner(validate func(*validators.Validator, string) (string, error)) func(*validators.Validator, *backend.Account, string) (string, error) {
	return func(rules *validators.Validator, _ *backend.Account, name string) (string, error) {
		return validate(rules, name)
	}
}

// apply refuses the settings of every type but the resource's own.
func (k Kind) apply(c *actions.Call, field actions.Field, owner *backend.Account, r *backend.Resource, changes *api.ResourceChanges) {
	for declared, object := range reflect.ValueOf(*changes).Fields() {
		if name, _, _ := strings.Cut(declared.Tag.Get("json"), ","); !object.IsNil() && name != string(r.Type) {
			field.At(name).Fault("does not belong to a resource of type %s", r.Type)
		}
	}
	k.Apply(Draft{Call: c, Field: field.At(string(r.Type)), Owner: owner, Resource: r, Changes: changes})
}

// setDerived sets what the server derives, and only an administrator may choose.
func (d Draft) setDerived(name string, setting, given *string, validate func(string) (string, error)) {
	switch {
	case given == nil:
	case !d.Caller.IsAdmin():
		d.Field.At(name).Deny("can be set only by an administrator")
	default:
		*setting = d.Field.At(name).Take(validate(*given))
	}
}

// notForOwner is for a setting that owners may not choose. It reports whether the
// setting is to be applied.
func (d Draft) notForOwner(name string, given bool) bool {
	if given && d.AsOwner() {
		d.Field.At(name).Deny("cannot be set by the resource's owner")
		return false
	}
	return given
}

func applyList(d Draft) {
	settings := &d.Resource.Settings
	settings.List = cmp.Or(settings.List, &accountserver.MailingList{})
	changes := cmp.Or(d.Changes.List, &api.MailingListChanges{})
	if changes.Public != nil {
		settings.List.Public = *changes.Public
	}
	if changes.Admins != nil {
		settings.List.Admins = d.Field.At("admins").Addresses(changes.Admins, maxListAdmins)
	}
	if changes.Members != nil {
		settings.List.Members = d.Field.At("members").Addresses(changes.Members, maxListMembers)
	}
}

func applySite(d Draft) {
	settings := &d.Resource.Settings
	settings.Web = cmp.Or(settings.Web, &accountserver.Site{DocumentRoot: d.Rules.UnderWebRoot(d.Resource.Name)})
	changes := cmp.Or(d.Changes.Web, &api.SiteChanges{})
	d.setDerived("document_root", &settings.Web.DocumentRoot, changes.DocumentRoot, d.Rules.WebPath)
	if d.notForOwner("url", changes.URL != nil) {
		settings.Web.URL = d.Field.At("url").Optional(*changes.URL, validators.SiteURL)
	}
}

func applyDomain(d Draft) {
	settings := &d.Resource.Settings
	settings.Domain = cmp.Or(settings.Domain, &accountserver.Domain{DocumentRoot: d.Rules.UnderWebRoot(d.Resource.Name)})
	changes := cmp.Or(d.Changes.Domain, &api.DomainChanges{})
	d.setDerived("document_root", &settings.Domain.DocumentRoot, changes.DocumentRoot, d.Rules.WebPath)
	if d.notForOwner("accept_mail", changes.AcceptMail != nil) {
		settings.Domain.AcceptMail = *changes.AcceptMail
	}
}

func applyWebDAV(d Draft) {
	settings := &d.Resource.Settings
	if settings.DAV == nil {
		// No site or domain can be named _dav, so a login never opens another's site.
		settings.DAV = &accountserver.WebDAV{Homedir: d.Rules.UnderWebRoot(davFolder, d.Resource.Name)}
		if parent := d.Owner.Resource(d.Resource.ParentID); parent != nil && parent.Settings.Web != nil {
			settings.DAV.Homedir = parent.Settings.Web.DocumentRoot
		} else if parent != nil && parent.Settings.Domain != nil {
			settings.DAV.Homedir = parent.Settings.Domain.DocumentRoot
		}
	}
	d.setDerived("homedir", &settings.DAV.Homedir, cmp.Or(d.Changes.DAV, &api.WebDAVChanges{}).Homedir, d.Rules.WebPath)
}

func applyDatabase(d Draft) {
	settings := &d.Resource.Settings
	settings.Database = cmp.Or(settings.Database, &accountserver.Database{User: d.Resource.Name})
	d.setDerived("db_user", &settings.Database.User, cmp.Or(d.Changes.Database, &api.DatabaseChanges{}).User, d.Rules.DatabaseName)
}
