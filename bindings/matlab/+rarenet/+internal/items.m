function values = items(list)
%ITEMS The numbers of a list, as a row of doubles.
  if ~isvector(list) && ~isempty(list)
    error('rarenet:argument', 'expected a vector for a list, but got an array of size %s', mat2str(size(list)));
  end
  if ~iscell(list)
    list = num2cell(full(list));
  end
  values = cellfun(@rarenet.internal.number, reshape(list, 1, []));
end
