title:
  {label: Title, dtype: string, default: '', hide: part, doc: 'Shown beside the count.'}
theme:
  {label: Theme, dtype: string, default: light, hide: part,
   options: [light, dark], option_labels: [Light, Dark], doc: 'Light or dark.'}
panels:
  {label: Panels, dtype: raw, default: "['spectrum', 'criterion', 'history']", hide: part,
   check: "set(panels) <= set(['spectrum', 'criterion', 'history'])",
   doc: 'Those shown at first. The View menu shows and hides them as it runs.'}
history:
  {label: History (s), dtype: real, default: '30', hide: part, check: 1 <= history <= 86400,
   doc: 'The seconds that are shown.'}
