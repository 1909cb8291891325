function chosen = named(given, chosen)
%NAMED Override the fields of a struct of defaults with a cell array of names and values.
  [names, values] = rarenet.internal.pairs(given);
  for index = 1:numel(names)
    field = lower(names{index});
    if ~isfield(chosen, field)
      error('rarenet:argument', 'expected one of %s, but got ''%s''', strjoin(fieldnames(chosen)', ', '), names{index});
    end
    chosen.(field) = values{index};
  end
end
