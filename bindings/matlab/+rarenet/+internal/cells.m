function values = cells(values)
%CELLS A row of cells, from a cell array, a string array or one value.
  if isstring(values)
    values = cellstr(values);
  elseif isempty(values)
    values = {};
  elseif ~iscell(values)
    values = {values};
  end
  values = values(:)';
end
