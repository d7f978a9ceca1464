package cli

import (
	"context"
	"errors"
	"slices"
	"strings"

	"accountserver"
	"accountserver/api"
	"accountserver/validators"
)

// resolveResource takes NAME or TYPE:NAME. A parent can only be a site or a domain.
func (c *callCommand) resolveResource(ctx context.Context, text string, isParent bool) (string, error) {
	query := object{"pattern": text}
	kind, name, _ := strings.Cut(text, ":")
	if slices.Contains(accountserver.ResourceType("").Values(), kind) && name != "" {
		query = object{"pattern": name, "type": kind}
	} else {
		kind, name = "", text
	}
	found, err := c.resourcesNamed(ctx, query, name)
	if err != nil {
		return "", err
	}
	found = slices.DeleteFunc(found, func(r *node) bool {
		its := accountserver.ResourceType(plain(r.member("type")))
		return kind != "" && string(its) != kind || isParent && its != accountserver.ResourceWeb && its != accountserver.ResourceDomain
	})
	// An imported resource may have an id that is another's name, and the id comes first.
	if _, unfit := validators.ID(text); unfit == nil && len(found) > 0 {
		if _, err := c.fetch(ctx, api.ResourceGet.Descriptor, object{"resource_id": text}, nil); !isRefusal(err) {
			return text, err
		}
	}
	if len(found) == 0 && strings.Contains(name, "@") {
		if found, err = c.listed(ctx, api.ResourceSearch.Descriptor, object{"addr": name}, "resources"); err != nil {
			return "", err
		}
		// Whoever deletes an alias does not mean to delete its mailbox.
		if len(found) > 0 && c.call.Write {
			return "", usageErrorf("%s is only an alias of %s: name that to change it", name, plain(found[0].member("name")))
		}
	}
	return c.onlyMatch(text, "resources", found, "write TYPE:NAME, or give the id")
}

// resourcesNamed looks among the caller's own resources if it may not search.
func (c *callCommand) resourcesNamed(ctx context.Context, query object, name string) ([]*node, error) {
	reply, err := c.fetch(ctx, api.ResourceSearch.Descriptor, query, nil)
	if errors.Is(err, accountserver.CodeInvalid) {
		return nil, nil
	}
	if !errors.Is(err, accountserver.CodeForbidden) {
		found, _ := valuesAt(reply, []string{"resources"})
		return found, err
	}
	caller, err := c.fetch(ctx, api.CallerGet.Descriptor, object{}, nil)
	if err != nil || caller.member("username") == nil {
		return nil, err
	}
	own, err := c.listed(ctx, api.UserGet.Descriptor, object{"username": caller.member("username").text}, "user.resources")
	folded, _ := validators.ResourcePattern(name)
	return slices.DeleteFunc(own, func(r *node) bool {
		its := plain(r.member("name"))
		return its != folded && its != validators.Fold(name)
	}), err
}
