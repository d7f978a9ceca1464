package cli

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"

	"accountserver"
	"accountserver/api"
	"accountserver/cli/importer"
	"accountserver/client"
	"accountserver/internal/structs"
)

// sendGroups takes a batch that holds only groups to the server.
func (s *importSender) sendGroups(ctx context.Context, batch []importer.Row) error {
	request := s.request(batch[0].Complete)
	if len(request.Fields) > 0 && !slices.Contains(request.Fields, "groups") {
		return nil
	}
	var sent []*importer.Row
	for i := range batch {
		if row := &batch[i]; row.Err != nil {
			s.report.addGroup(row, api.ImportResult{Outcome: api.ImportFailed, Error: accountserver.CodeInvalid.Errorf("%s", row.Err)}, true)
		} else {
			request.Groups, sent = append(request.Groups, *row.Group), append(sent, row)
		}
	}
	if len(sent) == 0 {
		return nil
	}
	reply, err := client.Do(ctx, s.client, api.UserImport, request, s.options...)
	if err != nil {
		return err
	} else if len(reply.GroupResults) != len(sent) {
		return fmt.Errorf("the server answered %d of %d groups", len(reply.GroupResults), len(sent))
	}
	s.report.addMade(reply)
	for i, row := range sent {
		s.report.addGroup(row, reply.GroupResults[i], !request.Lenient)
	}
	for i, result := range reply.GroupResults {
		// An export's users join their groups without a further check, so none may follow.
		if result.Error != nil && len(result.Error.Fields["join_granted_groups"]) > 0 {
			return fmt.Errorf("stopped at the group %s: %w", sent[i].Group.Name, result.Error)
		}
	}
	return nil
}

// addGroup tells of a group. Unless strict, one that failed is only reported: its members say what they lost.
func (r *importReport) addGroup(row *importer.Row, result api.ImportResult, strict bool) {
	told := ""
	switch result.Outcome {
	case api.ImportUpdated:
		told = "updated " + strings.Join(result.Fields, ", ")
	case api.ImportDiffers:
		r.DifferingGroups++
		told = "differs in " + strings.Join(result.Fields, ", ")
	case api.ImportFailed:
		if told = "not made: " + reasonOf(result); strict {
			r.FailedGroups++
			told = "failed: " + reasonOf(result)
		}
	default:
		return
	}
	r.detail(importDetail{File: row.File, Line: row.Line, Group: row.Group.Name, ImportResult: result}, "group "+row.Group.Name, told)
}

var copyGroupSettings = structs.Copier[api.GroupCreateRequest, api.Group]()

// writeGroups exports the groups that the caller may read, each with its grants.
func (e *exportRun) writeGroups(ctx context.Context, c *client.Client, w importer.Writer) error {
	everything := api.Page{Limit: maxPage}
	grants := map[string][]api.PortableGrant{}
	for page, err := range client.Pages(ctx, c, api.PermissionList, api.PermissionListRequest{AccessScope: api.AccessScope{Tenant: e.tenant}, Page: everything}) {
		if errors.Is(err, accountserver.CodeForbidden) {
			e.withheld = append(e.withheld, "grants", "groups")
			return nil
		} else if err != nil {
			return callError{error: err, call: api.PermissionList.Descriptor}
		}
		for _, grant := range page.Grants {
			if grant.Group != "" {
				grants[grant.Group] = append(grants[grant.Group], grant.Portable())
			}
		}
	}
	for page, err := range client.Pages(ctx, c, api.GroupList, api.GroupListRequest{Tenant: e.tenant, Page: everything}) {
		if err != nil {
			return callError{error: err, call: api.GroupList.Descriptor}
		}
		for _, found := range page.Groups {
			group := api.PortableGroup{Grants: grants[found.Name]}
			copyGroupSettings(&group.GroupCreateRequest, &found)
			slices.SortFunc(group.Grants, api.PortableGrant.Compare)
			if err := w.WriteGroup(group); err != nil {
				return err
			}
		}
	}
	return nil
}
