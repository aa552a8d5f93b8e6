// What AG Grid calls by name: its theme, a number format, the saving of an edit, and kinds of cell.
Object.assign((window.dashAgGridFunctions = window.dashAgGridFunctions || {}), {
  pageTheme: (quartz) =>
    quartz.withParams({
      backgroundColor: "var(--card)",
      foregroundColor: "var(--mantine-color-text)",
      headerBackgroundColor: "var(--card)",
      headerTextColor: "var(--quiet)",
      accentColor: "var(--accent)",
      borderColor: "var(--line)",
      browserColorScheme: "inherit",
      fontFamily: "inherit",
      fontSize: 13.5,
      headerFontSize: 13,
      headerFontWeight: 600,
      cellHorizontalPadding: 10,
      wrapperBorder: false,
    }),

  // The cell keeps its value until the server has taken the new one.
  save(action, { data, oldValue, newValue }) {
    if ((newValue ?? "") !== (oldValue ?? "")) window.sensiscope.order(action, [data.name, newValue]);
    return false;
  },

  rounded(value) {
    if (value === undefined) return "";
    if (value === null) return "–";
    const size = Math.abs(value);
    if (size >= 1e12 || (size && size < 1e-4)) return Number(value.toPrecision(6)).toExponential();
    return String(Number(value.toPrecision(Math.max(6, Math.ceil(Math.log10(size || 1)) + 2))));
  },
});

Object.assign((window.dashAgGridComponentFunctions = window.dashAgGridComponentFunctions || {}), {
  RoleButtons: ({ value, data }) =>
    !value ? "Derived response" : React.createElement(
      "span",
      { className: "role-buttons", role: "group", "aria-label": `Role of ${data.name}` },
      ["input", "response", "ignored"].map((role) =>
        React.createElement(
          "button",
          {
            key: role,
            className: role,
            "aria-pressed": role === value,
            "data-action": "set_role",
            "data-key": JSON.stringify([role, data.name]),
          },
          role[0].toUpperCase() + role.slice(1),
        ),
      ),
    ),

  RunLink: ({ value }) => {
    if (value === undefined) return "";
    const query = new URLSearchParams(location.search);
    query.set("run", value);
    const open = (event) => (event.preventDefault(), window.sensiscope.change({ run: value }));
    return React.createElement("a", { href: `?${query}`, className: "link", onClick: open }, value);
  },

  Picture: ({ value, data }) => (value ? React.createElement("img", { src: value, alt: data.values ?? "", className: "spread" }) : ""),

  Distribution: ({ data }) =>
    React.createElement(
      "span",
      { className: "distribution" },
      React.createElement("span", { className: data.declared ? "" : "quiet" }, data.distribution || data.values),
      data.declarable &&
        React.createElement(
          "a",
          {
            href: window.sensiscope.mounted(data.form),
            className: "link changes",
            style: { flex: "none" },
            "aria-label": `Choose the distribution of ${data.name}`,
            // The grid would take the click for the start of an edit.
            ref(link) {
              if (link) link.onclick = (event) => (event.preventDefault(), event.stopPropagation(), window.sensiscope.go(link.href));
            },
          },
          "Choose",
        ),
    ),

  TextOrLink: ({ value }) =>
    /^https?:\/\/\S+$/.test(value || "")
      ? React.createElement("a", { href: value, target: "_blank", rel: "noopener noreferrer", className: "link" }, value)
      : (value ?? ""),
});
