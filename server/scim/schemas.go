package scim

import "accountserver/internal/scimmodel"

type schema struct {
	Schemas     []string    `json:"schemas"`
	ID          string      `json:"id"`
	Name        string      `json:"name"`
	Description string      `json:"description"`
	Attributes  []attribute `json:"attributes"`
	Meta        meta        `json:"meta"`
}

type attribute struct {
	Name           string         `json:"name"`
	Type           scimmodel.Type `json:"type"`
	Description    string         `json:"description"`
	MultiValued    bool           `json:"multiValued"`
	Required       bool           `json:"required"`
	CaseExact      bool           `json:"caseExact"`
	Mutability     string         `json:"mutability"`
	Returned       string         `json:"returned"`
	Uniqueness     string         `json:"uniqueness"`
	ReferenceTypes []string       `json:"referenceTypes,omitempty"`
	SubAttributes  []attribute    `json:"subAttributes,omitempty"`
}

func (x *exchange) schemas() []schema {
	describe := func(name string, of *scimmodel.Attribute) schema {
		return schema{[]string{coreURN + "Schema"}, of.URN, name, of.Description, attributesOf(of), meta{"Schema", x.url("Schemas", of.URN)}}
	}
	return []schema{describe("User", users.Schema), describe("Group", groups.Schema), describe("EnterpriseUser", users.Extensions()[0])}
}

func attributesOf(parent *scimmodel.Attribute) (all []attribute) {
	for _, a := range parent.Sub {
		if a.Common || a.URN != "" {
			continue
		}
		described := attribute{
			Name: a.Name, Type: a.Type, Description: a.Description, MultiValued: a.MultiValued, Required: a.Required, CaseExact: a.CaseExact,
			Mutability: "readWrite", Returned: "default", Uniqueness: "none", SubAttributes: attributesOf(a),
		}
		switch {
		case a.ReadOnly:
			described.Mutability = "readOnly"
		case a.WriteOnly:
			described.Mutability, described.Returned = "writeOnly", "never"
		case a.Unique:
			described.Uniqueness = "server"
		}
		switch {
		case a.Type != scimmodel.Reference:
		case parent.Key == users.memberships:
			described.ReferenceTypes = []string{"Group"}
		case parent.Key == groups.memberships:
			described.ReferenceTypes = []string{"User"}
		default:
			described.ReferenceTypes = []string{"external"}
		}
		all = append(all, described)
	}
	return all
}
