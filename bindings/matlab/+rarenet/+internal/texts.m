function values = texts(values)
%TEXTS A row of cells that hold text, from one text or from several.
  values = cellfun(@rarenet.internal.text, rarenet.internal.cells(values), 'UniformOutput', false);
end
